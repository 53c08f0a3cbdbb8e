"""Turns one written value into the whole number that the firmware keeps."""

from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction

from utach import schema
from utach_tools.config.quantity import UNITS, plain_text, quantity_from
from utach_tools.config.render import PERCENT_PLACES, allowed_text, is_level, value_text
from utach_tools.errors import UtachError

_FLAGS = {"false": 0, "off": 0, "no": 0, "0": 0, "true": 1, "on": 1, "yes": 1, "1": 1}


def raw_value(index: int, written: object, values: Sequence[int]) -> int:
    """A level is converted with the rated value, teeth and range in `values`."""
    form = schema.FORMS[index]
    try:
        if isinstance(form, tuple):
            return _choice(index, written)
        if form == schema.FLAG:
            return _flag(written)
        return _level(index, written, values) if is_level(index) else _number(index, written, form)
    except UtachError as reason:
        raise UtachError(f"{schema.key_of(index)} cannot be {_shown(written)}: {reason}") from None


def _shown(written: object) -> str:
    if isinstance(written, list | dict):
        return "a list" if isinstance(written, list) else "a table"
    text = repr(written) if isinstance(written, str) else str(written).lower()
    return text if len(text) <= 40 else text[:37] + "..."


def _word(written: object) -> str:
    return plain_text(str(written)).lower().replace(" ", "").replace("_", "-")


def _choice(index: int, written: object) -> int:
    word = _word(written).replace(",", ".").removesuffix(".0")
    for value in range(schema.HIGHEST[index] + 1):
        if value_text(index, value).lower() == word:
            return value
    raise UtachError(f"choose {allowed_text(index)}")


def _flag(written: object) -> int:
    if _word(written) not in _FLAGS:
        raise UtachError("choose true or false")
    return _FLAGS[_word(written)]


def _number(index: int, written: object, places: int) -> int:
    amount, unit = quantity_from(written)
    if unit:
        own_unit, size = UNITS.get(schema.key_of(index).rpartition("_")[2], ("", Fraction(1)))
        if unit != own_unit:
            raise UtachError(f"it is not measured in {unit}: give a bare number")
        amount /= size
    return _whole_steps(index, amount * 10**places)


def _level(index: int, written: object, values: Sequence[int]) -> int:
    if schema.FORMS[index] == schema.LEVEL_OR_OFF and _word(written) in ("off", "false"):
        return 0
    rated = _rated_by_unit(values)
    is_scalar = isinstance(written, str | int | float | Decimal) and not isinstance(written, bool)
    if not (is_scalar and any(map(str.isdigit, str(written)))):
        raise UtachError('a level is a number and a unit, such as "115%"')
    amount, unit = quantity_from(written)
    if unit == "%" or not (amount or unit):
        return _whole_steps(index, amount * 10**PERCENT_PLACES)
    if unit == "rpm" and "Hz" in rated and "rpm" not in rated:
        raise UtachError("a level in rpm needs input.pulses_per_rev: set that, or use Hz or %")
    if unit not in rated:
        profile = value_text(schema.PROFILE, values[schema.PROFILE])
        raise UtachError(f"in profile {profile} a level needs the unit {' or '.join(rated)}")
    steps = amount / rated[unit] * schema.RATED
    if steps and not round(steps):
        raise UtachError("it is under a millionth of the rated value: lower that, or raise this")
    return _whole_steps(index, Fraction(round(steps)))


def _rated_by_unit(values: Sequence[int]) -> dict[str, Fraction]:
    rated = {"%": Fraction(100)}
    if values[schema.PROFILE] == schema.CT03:
        rated["A"] = Fraction(values[schema.RANGE_MA], 1000)
    else:
        rated["Hz"] = Fraction(values[schema.RATED_MILLIHZ], 1000)
        if values[schema.PULSES_PER_REV]:
            rated["rpm"] = 60 * rated["Hz"] / values[schema.PULSES_PER_REV]
    return rated


def _whole_steps(index: int, steps: Fraction) -> int:
    if not schema.LOWEST[index] <= steps <= schema.HIGHEST[index]:
        raise UtachError(f"it takes {allowed_text(index)}")
    if steps.denominator != 1:
        raise UtachError(
            f"it goes in steps of {value_text(index, 1)}, "
            f"and the nearest is {value_text(index, round(steps))}"
        )
    return int(steps)
