"""Chooses short names that MicroPython finds at its first try (py/map.c).

An object's attributes are in a hash table. A cache remembers one place for each name, so a name
should have the same place in every object. A method is first sought among the attributes, up to
the next empty place, so its name should lead straight to one.
"""

from bisect import bisect_left
from dataclasses import dataclass, field
from itertools import count

from utach_tools.build.shrink.hashes import ShortNames

_SIZES = (2, 4, 6, 8, 10, 12, 17, 23, 29, 37, 47, 59, 73)  # a table grows when it is full
_FIRST_METHOD = 29  # lower numbers are left to attributes, whose places the cache must keep
_METHOD_CHOICES = 48  # more would spread the methods over too many names


@dataclass
class Table:
    """The members of one class."""

    attributes: list[str]
    methods: list[str]
    short: ShortNames
    numbers: dict[str, int] = field(default_factory=dict)
    _taken: set[int] = field(default_factory=set)

    @property
    def size(self) -> int:
        """With an empty place, if methods are sought in it."""
        return _SIZES[bisect_left(_SIZES, len(self.attributes) + bool(self.methods))]

    @property
    def needs_spare(self) -> bool:
        """Whether it takes one more attribute for the table to grow to its size."""
        return len(self.attributes) in _SIZES and bool(self.methods)

    def misses(self, name: str) -> int:
        """Return how many taken places the search for this name passes."""
        home, size = self.short.hash_of(name), self.size
        return next(n for n in range(size + 1) if (home + n) % size not in self._taken)

    def place(self, name: str) -> None:
        self._taken.add((self.short.hash_of(name) + self.misses(name)) % self.size)


def number_attribute(name: str, tables: list[Table]) -> None:
    def cost(number: int) -> int:
        return sum(table.misses(table.short[number]) + (number >= table.size) for table in tables)

    number = min(_free(tables, 1, max(_SIZES)), key=cost)
    for table in tables:
        table.numbers[name] = number
        if name in table.attributes:  # another class may have a method of this name
            table.place(table.short[number])


def number_method(name: str, tables: list[Table]) -> None:
    """Number the attributes first."""

    def cost(number: int) -> int:
        return sum(table.misses(table.short[number]) for table in tables)

    number = min(_free(tables, _FIRST_METHOD, _METHOD_CHOICES), key=cost)
    for table in tables:
        table.numbers[name] = number


def _free(tables: list[Table], first: int, how_many: int) -> list[int]:
    used = {number for table in tables for number in table.numbers.values()}
    numbers = (number for number in count(first) if number not in used)
    return [next(numbers) for _ in range(how_many)]
