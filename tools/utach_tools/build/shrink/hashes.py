"""Short names whose hashes are consecutive, so that they do not collide in MicroPython's tables."""

from functools import cache, reduce
from itertools import product
from string import ascii_letters, ascii_uppercase, digits

# By the bits that a port keeps of a hash. Each base is a multiple of every table size up to 23,
# so in those tables a name's number is its place.
_BASES = {8: 0, 16: 46920}


class ShortNames:
    """They are numbered from 1. Those past the highest hash all share it."""

    def __init__(self, hash_bits: int) -> None:
        self._mask = (1 << hash_bits) - 1
        by_hash = {self.hash_of(name): name for name in _candidates()}
        self._names = [by_hash[value] for value in sorted(by_hash) if value > _BASES[hash_bits]]
        last = (name for name in _candidates() if self.hash_of(name) == self._mask)
        self._names += [name for name in last if name != self._names[-1]]

    def __getitem__(self, number: int) -> str:
        return self._names[number - 1]

    def hash_of(self, name: str) -> int:
        """As qstr_compute_hash in MicroPython's py/qstr.c."""
        return _whole_hash(name) & self._mask or 1


@cache
def _candidates() -> list[str]:
    endings = product(digits + ascii_letters, repeat=2)
    names = ("".join((first, *ending)) for ending in endings for first in ascii_uppercase)
    return [name for name in names if not name.isupper()]


@cache
def _whole_hash(name: str) -> int:
    return reduce(lambda value, byte: value * 33 ^ byte, name.encode(), 5381)
