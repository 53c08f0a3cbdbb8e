"""Writes words and numbers into the 32 cells of the display, without making strings."""

import micropython
from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from utach.viper import object, ptr8

LINE_2 = const(16)
_SPACE = const(32)
_HASH = const(35)
_BAR = const(124)
_SHORTEST_UNIT = const(3)


@micropython.viper
def put_words(text: ptr8, at: int, end: int, choices: object, choice: int) -> object:
    """Fill the cells from `at` up to `end`, aligned left, with one of b"first|second|...".

    A text of its own would take 32 bytes more of the heap for each.
    """
    words = ptr8(choices)
    for offset in range(int(len(choices))):
        if words[offset] == _BAR:
            choice -= 1
        elif not choice and at < end:
            text[at] = words[offset]
            at += 1
    while at < end:
        text[at] = _SPACE
        at += 1


@micropython.viper
def put_number(text: ptr8, at: int, end: int, digits: int, places: int) -> object:
    """Fill the cells from `at` up to `end`, aligned right. One that is too long is all #."""
    sign = _SPACE
    if digits < 0:
        digits = 0 - digits
        sign = 45  # -
    point = end - 1 - places
    last = end
    while end > at:
        end -= 1
        if places and end == point:
            text[end] = 46  # .
        elif digits or end >= point or (places and end == point - 1):
            rest = digits // 10
            text[end] = 48 + digits - 10 * rest
            digits = rest
        else:
            text[end] = sign
            sign = _SPACE
    if digits or sign != _SPACE:
        while at < last:
            text[at] = _HASH
            at += 1


def put_unit(text: bytearray, end: int, name: bytes) -> int:
    """End a line with a space and the unit. Return the cell at which its number must end."""
    at = end - max(_SHORTEST_UNIT, len(name))
    put_words(text, at, end, name, 0)
    text[at - 1] = _SPACE
    return at - 1
