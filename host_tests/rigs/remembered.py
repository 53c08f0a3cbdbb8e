"""Spares the tests a tenth of their time: a steady signal asks for the same divisions again."""

from functools import lru_cache, wraps

from utach import number

_firmware_set = number.Number.set


def remember_divisions():
    """The firmware's own code still works out each result, but only once."""
    number.Number.set = _set
    number._nearest = number.Number().set


@wraps(_firmware_set)
def _set(target, *operands):
    target.mantissa, target.exponent, whole = _divided(*operands)
    return whole


@lru_cache(maxsize=4096, typed=True)
def _divided(*operands):
    result = number.Number()
    whole = _firmware_set(result, *operands)
    return result.mantissa, result.exponent, whole
