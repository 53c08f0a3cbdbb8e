"""Writes words and numbers into the 32 cells of the display, without making strings."""

import micropython
from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from utach.viper import object, ptr8

LINE_2 = const(16)
_SPACE = const(32)
_BAR = const(124)


@micropython.viper
def put_words(text: ptr8, at: int, end: int, choices: object, choice: int) -> object:
    """Fill the cells from `at` up to `end`, aligned left, with one of b"first|second|...".

    A text of its own would take 32 bytes more of the heap for each.
    """
    words = ptr8(choices)
    for offset in range(int(len(choices))):
        if words[offset] == _BAR:
            choice -= 1
        elif choice == 0 and at < end:
            text[at] = words[offset]
            at += 1
    while at < end:
        text[at] = _SPACE
        at += 1


@micropython.viper
def put_number(text: ptr8, at: int, end: int, digits: int, places: int) -> object:
    """Fill the cells from `at` up to `end`, aligned right."""
    sign = _SPACE
    if digits < 0:
        digits = 0 - digits
        sign = 45  # -
    point = end - 1 - places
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
