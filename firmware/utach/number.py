"""Arithmetic to nine digits that never allocates. The board's floats have seven, and do."""

import micropython
from micropython import const

LARGEST = const(0x3FFFFFFF)  # of MicroPython's small ints
_NORMAL = const(0x20000000)
_HALF = const(0x7FFF)
_THIRD = const(0x3FF)
_ZERO_EXPONENT = const(-999)
POWERS_OF_TEN = (1, 10, 100, 1000, 10**4, 10**5, 10**6, 10**7, 10**8, 10**9)


class Number:
    """A value of 0 or more, changed in place: mantissa * 2**exponent, with 30 bits of mantissa."""

    def __init__(self) -> None:
        self.places = 0  # the decimal places that digits() last chose
        self.clear()

    @micropython.viper
    def set(self, value: int, multiplier: int, divisor: int, exponent: int) -> int:
        """Become value * multiplier / divisor * 2**exponent. Each is at most LARGEST.

        Return the nearest whole number, or LARGEST. No step needs more than 31 bits.
        """
        # The product, as high * 2**30 + low, from halves of 15 bits.
        low = (value & _HALF) * (multiplier & _HALF)
        middle = (value >> 15) * (multiplier & _HALF) + (value & _HALF) * (multiplier >> 15)
        middle += low >> 15
        high = (value >> 15) * (multiplier >> 15) + (middle >> 15)
        low = (middle & _HALF) << 15 | low & _HALF
        if not high | low:
            self.clear()
            return 0
        # Shift both until the divisor has 30 bits, and the quotient will have as many.
        while divisor < _NORMAL:
            shift = 1 if divisor >> 25 else 5
            divisor <<= shift
            exponent += shift
        while high << 1 | low >> 29 < divisor:
            shift = 1 if high >> 24 else 5
            high = high << shift | low >> 30 - shift
            low = (low & LARGEST >> shift) << shift
            exponent -= shift
        if high >= divisor:
            low = (high & 1) << 29 | low >> 1
            high >>= 1
            exponent += 1
        # Long division in digits of 10 bits. The first guess of each is never too large.
        value = 0
        shift = 30
        while shift:
            shift -= 10
            digit = high // ((divisor >> 10) + 1)
            high -= digit * (divisor >> 10)
            high = (high << 10) + (low >> shift & _THIRD) - digit * (divisor & _THIRD)
            while high >= divisor:
                high -= divisor
                digit += 1
            value = value << 10 | digit
        if high << 1 >= divisor and value < LARGEST:
            value += 1
        self.mantissa = value
        self.exponent = exponent
        if exponent > 0:
            return LARGEST
        shift = 0 - exponent
        return (value + (1 << shift >> 1)) >> shift if shift <= 30 else 0

    def clear(self) -> None:
        self.mantissa = 0
        self.exponent = _ZERO_EXPONENT

    def copy(self, other: "Number") -> None:
        self.mantissa = other.mantissa
        self.exponent = other.exponent

    def scale(self, other: "Number", multiplier: int, divisor: int) -> None:
        self.set(other.mantissa, multiplier, divisor, other.exponent)

    def exceeds(self, other: "Number") -> bool:
        if self.exponent == other.exponent:
            return self.mantissa > other.mantissa
        return self.exponent > other.exponent

    def whole(self) -> int:
        """Round down; LARGEST at most."""
        shift = -self.exponent
        if shift < 0:
            return LARGEST
        return self.mantissa >> shift if shift < 30 else 0

    def times(self, multiplier: int, divisor: int) -> int:
        """Return self * multiplier / divisor, rounded to nearest; LARGEST at most."""
        return _nearest(self.mantissa, multiplier, divisor, self.exponent)

    def digits(self, count: int, most_places: int) -> int:
        """Round to the most decimal places that fit `count` digits, and note them in `places`."""
        exponent = self.exponent
        # log10(2) is a little over 77 / 256, so this is right or one too many.
        places = count - 1 - ((exponent + 29) * 77 >> 8)
        places = most_places if places > most_places else 0 if places < 0 else places
        while True:
            result = _nearest(self.mantissa, POWERS_OF_TEN[places], 1, exponent)
            if not places or result < POWERS_OF_TEN[count]:
                self.places = places
                return result
            places -= 1


_nearest = Number().set


def ratio(value: int, multiplier: int, divisor: int, exponent: int = 0) -> int:
    """Return value * multiplier / divisor * 2**exponent, rounded to nearest; LARGEST at most."""
    return _nearest(value, multiplier, divisor, exponent)
