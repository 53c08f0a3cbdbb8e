"""Takes out the room that viper leaves after each forward jump on an RP2040, for a far one.

The padding never runs. It goes in pairs of NOPs, so that the constants among the code stay aligned.
The forms are those that MicroPython's py/asmthumb.c writes for ARMv6-M.
"""

from array import array
from bisect import bisect_left

_NOP_PAIR = array("H", (0xBF00, 0xBF00))
_LOAD_CONSTANT = range(0x4800, 0x5000, 0x100)  # ldr rN, [pc, #0]
_SKIP_CONSTANT = 0xE001
_LOAD_WORDS = 4  # those two, and the constant
_ADD_PC = range(0x4478, 0x4480)
_BRANCH = range(0xD000, 0xDE00)
_JUMP = range(0xE000, 0xE800)
_BRANCH_BITS, _JUMP_BITS = 8, 11  # of the signed offset
_PREFETCH_WORDS = 2  # an offset counts from that far on


def without_padding(code: bytes) -> bytes:
    """Code stays as it is if it has a far jump or an address, which this could not move."""
    words = array("H", code)
    kept: list[int] = []
    branches: list[int] = []
    at = 0
    while at < len(words):
        word = words[at]
        is_load = word in _LOAD_CONSTANT
        if (is_load and words[at + 1] != _SKIP_CONSTANT) or word in _ADD_PC or word >= _JUMP.stop:
            return code
        if word in _BRANCH or word in _JUMP:
            branches.append(at)
        kept += range(at, at + (_LOAD_WORDS if is_load else 1))
        at = kept[-1] + 1
        while word in _JUMP and words[at : at + 2] == _NOP_PAIR:
            at += 2
    for at in branches:
        words[at] = _aimed_anew(words[at], at, kept)
    return array("H", (words[at] for at in kept)).tobytes()


def _aimed_anew(word: int, at: int, kept: list[int]) -> int:
    span = 1 << (_JUMP_BITS if word in _JUMP else _BRANCH_BITS)
    target = at + _PREFETCH_WORDS + (word + span // 2) % span - span // 2
    offset = bisect_left(kept, target) - bisect_left(kept, at) - _PREFETCH_WORDS
    return word - word % span + offset % span
