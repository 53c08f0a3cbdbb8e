"""Spares the tests a tenth of their time: a steady signal asks for the same divisions again."""

from functools import lru_cache

from utach.number import Number

_firmware_set = Number.set


@lru_cache(maxsize=4096, typed=True)
def _divided(*operands):
    number = Number()
    whole = _firmware_set(number, *operands)
    return number.mantissa, number.exponent, whole


def set_number(number, *operands):
    """As Number.set(), which still works out each result, but only once."""
    number.mantissa, number.exponent, whole = _divided(*operands)
    return whole
