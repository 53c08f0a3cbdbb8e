"""Arithmetic to nine digits that never allocates. The board's floats have seven, and do."""

import micropython
from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from utach.viper import object

LARGEST = const(0x3FFFFFFF)  # of MicroPython's small ints
_NORMAL = const(0x20000000)
_HALF = const(0x7FFF)
_ZERO_EXPONENT = const(-999)
POWERS_OF_TEN = (1, 10, 100, 1000, 10**4, 10**5, 10**6, 10**7, 10**8, 10**9)


@micropython.viper
def _divide(rest: int, bits: int, divisor: int) -> int:
    """Return (rest * 2**30 + bits) // divisor, rounded to nearest, where rest < divisor."""
    count = 30
    while count:  # the quotient's bits come in on the right as the dividend's leave on the left
        rest = rest << 1 | bits >> 29
        bits = bits << 1 & LARGEST
        if rest >= divisor:
            rest -= divisor
            bits |= 1
        count -= 1
    return bits + 1 if rest << 1 >= divisor and bits < LARGEST else bits


class Number:
    """A value of 0 or more, changed in place: mantissa * 2**exponent, with 30 bits of mantissa."""

    def __init__(self) -> None:
        self.mantissa = 0
        self.exponent = _ZERO_EXPONENT
        self.places = 0  # the decimal places that digits() last chose

    @micropython.viper
    def set(self, value: int, multiplier: int, divisor: int, exponent: int) -> object:
        """Become value * multiplier / divisor * 2**exponent. Each is at most LARGEST."""
        # The product, as high * 2**30 + low, from halves of 15 bits.
        low = (value & _HALF) * (multiplier & _HALF)
        middle = (value >> 15) * (multiplier & _HALF) + (value & _HALF) * (multiplier >> 15)
        middle += low >> 15
        high = (value >> 15) * (multiplier >> 15) + (middle >> 15)
        low = (middle & _HALF) << 15 | low & _HALF
        if not high:
            high = low
            low = 0
            exponent -= 30
        if high:
            # Shift both until the divisor has 30 bits, and the quotient will have as many.
            while divisor < _NORMAL:
                shift = 1 if divisor >> 24 else 6
                divisor <<= shift
                exponent += shift
            while high << 1 | low >> 29 < divisor:
                shift = 1 if high >> 23 else 6
                high = high << shift | low >> 30 - shift
                low = (low & LARGEST >> shift) << shift
                exponent -= shift
            if high >= divisor:
                low = (high & 1) << 29 | low >> 1
                high >>= 1
                exponent += 1
            self.mantissa = _divide(high, low, divisor)
            self.exponent = exponent
        else:
            self.clear()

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

    @micropython.viper
    def nearest(self) -> int:
        """Round to nearest; LARGEST at most."""
        shift = 0 - int(self.exponent)
        if shift < 0:
            return LARGEST
        return (int(self.mantissa) + (1 << shift >> 1)) >> shift if shift <= 30 else 0

    def times(self, multiplier: int, divisor: int) -> int:
        """Return self * multiplier / divisor, rounded to nearest; LARGEST at most."""
        _scratch.set(self.mantissa, multiplier, divisor, self.exponent)
        result: int = _scratch.nearest()
        return result

    def digits(self, count: int, most_places: int) -> int:
        """Round to the most decimal places that fit `count` digits, and note them in `places`."""
        whole = self.whole()
        places = most_places if most_places < count else count
        while places and whole >= POWERS_OF_TEN[count - places]:
            places -= 1
        result = self.times(POWERS_OF_TEN[places], 1)
        if places and result == POWERS_OF_TEN[count]:
            places -= 1
            result //= 10
        self.places = places
        return result


_scratch = Number()


def ratio(value: int, multiplier: int, divisor: int, exponent: int = 0) -> int:
    """Return what Number.set() would become, rounded to nearest; LARGEST at most."""
    _scratch.set(value, multiplier, divisor, exponent)
    result: int = _scratch.nearest()
    return result
