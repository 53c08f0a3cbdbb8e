"""Writes words and numbers into the 32 cells of the display, without making strings."""

import micropython
from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from utach.viper import object, ptr8

LINE_2 = const(16)
_SPACE = const(32)


@micropython.viper
def _put_padded(text: ptr8, at: int, end: int, words: ptr8, length: int) -> object:
    for offset in range(end - at):
        text[at + offset] = words[offset] if offset < length else _SPACE


def put_words(text: bytearray, at: int, end: int, words: bytes) -> None:
    """Fill the cells from `at` up to `end`, aligned left."""
    _put_padded(text, at, end, words, len(words))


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
