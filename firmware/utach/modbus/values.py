"""The number formats of the registers. Each writes big-endian bytes, and allocates nothing."""

import micropython
from micropython import const

from utach.buffers import put_long, put_word
from utach.number import Number, ratio

TYPE_CHECKING = False
if TYPE_CHECKING:
    from utach.viper import object, ptr8

_FRACTION_BITS = const(28)  # so that five times a fraction fits
_MOST_DIGITS = const(0xFFFFFF)
_FLOAT_BIAS = const(127 + 29)  # a Number's mantissa has its point 29 bits further right


@micropython.viper
def put_decimal(target: ptr8, at: int, value: object) -> object:
    """Two registers: a byte of decimal places, then 24 bits. Each stream frame needs one."""
    fraction = int(value.mantissa)
    shift = 0 - int(value.exponent)
    while shift > _FRACTION_BITS:
        shift = shift - 1 if fraction else int(_FRACTION_BITS)
        fraction >>= 1
    digits = _MOST_DIGITS
    places = 0
    if shift > 0:
        digits = fraction >> shift
        while places < 6 and digits < 1_000_000:
            fraction = (fraction & (1 << shift) - 1) * 5  # with the shift, times ten
            shift -= 1
            digits = 10 * digits + (fraction >> shift)
            places += 1
        digits += fraction >> shift - 1 & 1
    if places and digits == 10_000_000:
        digits = 1_000_000
        places -= 1
    if digits > _MOST_DIGITS:
        digits = _MOST_DIGITS
    target[at] = places if digits else 0
    for offset in range(3):
        target[at + 3 - offset] = digits >> 8 * offset & 0xFF


def put_fixed(target: bytearray, at: int, value: Number) -> None:
    """Three registers: the whole part, then ten-thousandths."""
    whole = value.whole()
    shift = -value.exponent
    fraction = value.mantissa - (whole << shift) if shift > 0 else 0
    parts = ratio(fraction, 10_000, 1, value.exponent)
    put_long(target, at, whole + parts // 10_000)
    put_word(target, at + 4, parts % 10_000)


@micropython.viper
def put_float(target: ptr8, at: int, value: object, negative: bool) -> object:
    """Two registers: IEEE 754 single precision."""
    bits = int(value.mantissa)
    if bits:
        # The mantissa's leading 1, and any carry from the rounding, add to the exponent.
        bits = ((bits >> 5) + 1 >> 1) + (int(value.exponent) + _FLOAT_BIAS - 1 << 23)
        bits |= int(negative) << 31
    for offset in range(4):
        target[at + offset] = bits >> 24 - 8 * offset & 0xFF
