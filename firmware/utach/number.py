"""Arithmetic to nine digits that never allocates. The board's floats have seven, and do."""

import micropython
from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from utach.viper import object

LARGEST = const(0x3FFFFFFF)  # of MicroPython's small ints
_NORMAL = const(0x20000000)
_ZERO_EXPONENT = const(-999)
POWERS_OF_TEN = (1, 10, 100, 1000, 10**4, 10**5, 10**6, 10**7, 10**8, 10**9)


class Number:
    """A value of 0 or more, changed in place: mantissa * 2**exponent, with 30 bits of mantissa."""

    def __init__(self) -> None:
        self.mantissa = 0
        self.exponent = _ZERO_EXPONENT
        self.places = 0  # the decimal places that digits() last chose

    @micropython.viper
    def set(self, value: int, multiplier: int, divisor: int, exponent: int) -> object:
        """Become value * multiplier / divisor * 2**exponent. Each is at most LARGEST."""
        quotient = 0
        if value == 0 or multiplier == 0:
            exponent = _ZERO_EXPONENT
        else:
            while value < _NORMAL:
                value <<= 1
                exponent -= 1
            while multiplier < _NORMAL:
                multiplier <<= 1
                exponent -= 1
            while divisor < _NORMAL:
                divisor <<= 1
                exponent += 1
            whole = 0
            if multiplier >= divisor:
                multiplier -= divisor
                whole = value
            # Long multiplication, divided as it goes, so that nothing needs over 31 bits.
            rest = 0
            bit = _NORMAL
            while bit:
                quotient <<= 1
                rest <<= 1
                if rest >= divisor:
                    rest -= divisor
                    quotient += 1
                if value & bit:
                    rest += multiplier
                    if rest >= divisor:
                        rest -= divisor
                        quotient += 1
                bit >>= 1
            quotient += whole
            if quotient < _NORMAL:
                quotient <<= 1
                exponent -= 1
                rest <<= 1
                if rest >= divisor:
                    rest -= divisor
                    quotient += 1
            if quotient <= LARGEST and rest << 1 >= divisor:
                quotient += 1
            if quotient > LARGEST:
                quotient = (quotient + 1) >> 1
                exponent += 1
        self.mantissa = quotient
        self.exponent = exponent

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
        return ratio(self.mantissa, multiplier, divisor, self.exponent)

    def digits(self, count: int, most_places: int) -> int:
        """Round to the most decimal places that fit `count` digits, and note them in `places`."""
        whole = self.whole()
        places = min(most_places, count)
        while places and whole >= POWERS_OF_TEN[count - places]:
            places -= 1
        result = ratio(self.mantissa, POWERS_OF_TEN[places], 1, self.exponent)
        if places and result == POWERS_OF_TEN[count]:
            places -= 1
            result //= 10
        self.places = places
        return result


_scratch = Number()


def ratio(value: int, multiplier: int, divisor: int, exponent: int = 0) -> int:
    """Return what Number.set() would become, rounded to nearest; LARGEST at most."""
    product = _scratch
    product.set(value, multiplier, divisor, exponent)
    shift = -product.exponent
    if shift <= 0:
        return LARGEST if shift else product.mantissa
    if shift > 30:
        return 0
    halves = product.mantissa >> shift - 1
    return (halves >> 1) + (halves & 1)
