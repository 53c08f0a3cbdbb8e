"""The number formats of the registers. Each writes big-endian bytes, and allocates nothing."""

from micropython import const

from utach.buffers import put_long, put_word
from utach.number import Number, ratio

_FLOAT_BIAS = const(127 + 29)  # a Number's mantissa has its point 29 bits further right


def put_decimal(target: bytearray, at: int, value: Number) -> None:
    """Two registers: a byte of decimal places, then 24 bits."""
    digits = value.digits(7, 6)
    if digits > 0xFFFFFF:
        digits = 0xFFFFFF
    put_long(target, at, value.places << 24 | digits if digits else 0)


def put_fixed(target: bytearray, at: int, value: Number) -> None:
    """Three registers: the whole part, then ten-thousandths."""
    whole = value.whole()
    shift = -value.exponent
    fraction = value.mantissa - (whole << shift) if shift > 0 else 0
    parts = ratio(fraction, 10_000, 1, value.exponent)
    put_long(target, at, whole + parts // 10_000)
    put_word(target, at + 4, parts % 10_000)


def put_float(target: bytearray, at: int, value: Number, negative: bool = False) -> None:
    """Two registers: IEEE 754 single precision."""
    high = low = 0
    if value.mantissa:
        fraction = ((value.mantissa >> 5) + 1 >> 1) - (1 << 23)  # a carry goes on to the exponent
        high = negative << 15 | (value.exponent + _FLOAT_BIAS << 7) + (fraction >> 16)
        low = fraction
    put_word(target, at, high)
    put_word(target, at + 2, low)
