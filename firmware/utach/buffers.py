"""Makes buffers, and fills them without slices, which allocate."""

from array import array

import micropython

TYPE_CHECKING = False
if TYPE_CHECKING:
    from utach.viper import object, ptr8, ptr32


def new_words(count: int) -> "array[int]":
    """Return this many zeros of 32 bits."""
    return array("i", bytes(4 * count))


@micropython.viper
def copy(target: ptr8, at: int, source: ptr8, start: int, length: int) -> object:
    while length > 0:
        length -= 1
        target[at + length] = source[start + length]


@micropython.viper
def copy_words(target: ptr32, at: int, source: ptr32, start: int, count: int) -> object:
    while count > 0:
        count -= 1
        target[at + count] = source[start + count]


@micropython.viper
def put_word(target: ptr8, at: int, value: int) -> object:
    """Write 16 bits, high byte first."""
    target[at] = value >> 8 & 0xFF
    target[at + 1] = value & 0xFF


def put_long(target: bytearray, at: int, value: int) -> None:
    put_word(target, at, value >> 16)
    put_word(target, at + 2, value)
