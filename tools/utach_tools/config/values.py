"""Turns one written value into the whole number that the firmware keeps."""

from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction

from utach import schema
from utach_tools.config.keys import is_level, own_unit, relay_mode
from utach_tools.config.quantity import UNITS, Quantity, in_base_unit, plain_text, quantity_from
from utach_tools.config.render import PERCENT_PLACES, allowed_text, listed, value_text
from utach_tools.config.scale import TIME_BASES, Scale, rounded
from utach_tools.errors import UtachError

FREQUENCIES = (schema.RATED_MILLIHZ, schema.ZERO_BELOW_MILLIHZ)
_FLAGS = {"false": 0, "off": 0, "no": 0, "0": 0, "true": 1, "on": 1, "yes": 1, "1": 1}
_BASE_UNITS = {base for base, _ in UNITS.values()}


class PastRated(UtachError):
    """A level is out of all proportion to the rated value, so either may be the mistake."""


def raw_value(index: int, written: object, values: Sequence[int]) -> int:
    """Levels and frequencies are converted with the other settings in `values`."""
    form = schema.FORMS[index]
    if isinstance(form, tuple):
        return _choice(index, written)
    if form == schema.FLAG:
        return _flag(written)
    if is_level(index):
        return _level(index, written, values)
    if index in FREQUENCIES:
        return _frequency(index, quantity_from(written), Scale.of(values))
    return _number(index, written, form)


def rated_from_rpm(written: object, values: Sequence[int]) -> int:
    amount, unit = in_base_unit(quantity_from(written))
    if unit not in ("", "rpm"):
        raise UtachError(f"it is in rpm: for a value in {unit}, use input.rated_hz")
    return _frequency(schema.RATED_MILLIHZ, Quantity(amount, "rpm"), Scale.of(values))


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
    amount, unit = in_base_unit(quantity_from(written))
    if unit:
        name = own_unit(schema.key_of(index))
        base, size = UNITS.get(name, ("", Fraction(1)))
        if unit != base:
            cure = f"convert it to {base if size == 1 else name}" if name else "it has no unit"
            raise UtachError(f"{_misfit(unit)}: {cure}")
        amount /= size
    return _whole_steps(index, amount * 10**places)


def _misfit(unit: str) -> str:
    return f"it is not measured in {unit}" if unit in _BASE_UNITS else f"{unit!r} is not a unit"


def _frequency(index: int, quantity: Quantity, scale: Scale) -> int:
    if in_base_unit(quantity).unit in ("", "Hz"):
        return _whole_steps(index, 1000 * in_base_unit(quantity).amount)
    hz = _in_hz(quantity, scale)
    if hz is None:
        rate = [scale.rate_unit] if scale.rate_unit else []
        unit = in_base_unit(quantity).unit
        raise UtachError(f"{_misfit(unit)}: convert it to {listed([*rate, 'rpm', 'Hz'])}")
    if not schema.LOWEST[index] <= 1000 * hz <= schema.HIGHEST[index]:
        raise UtachError(f"that is {rounded(hz)} Hz, and it takes {allowed_text(index)} Hz")
    return round(1000 * hz)


def _in_hz(quantity: Quantity, scale: Scale) -> Fraction | None:
    """Return None if it is not a speed."""
    counted, _, per = quantity.unit.rpartition("/")
    seconds = TIME_BASES.get(per.lower())
    if seconds and scale.units_per_pulse and _is_same_name(counted, scale.unit):
        return quantity.amount / seconds / scale.units_per_pulse
    amount, unit = in_base_unit(quantity)
    if unit == "rpm":
        if not scale.rpm_per_hz:
            raise UtachError("a value in rpm needs input.pulses_per_rev, the pulses in one turn")
        return amount / scale.rpm_per_hz
    if seconds and counted[:1].isalpha() and "/" not in counted and not _is_speed(counted):
        has = f"the scale counts {scale.unit}" if scale.unit else "there is no scale"
        raise UtachError(
            f'{has}: a rate in {unit} needs scale.unit = "{counted}", and '
            f"scale.pulses_per_unit as the pulses in one {counted}"
        )
    return amount if unit == "Hz" else None


def _is_same_name(written: str, name: str) -> bool:
    """Letter case does not count, except between milli and mega."""
    written = written.replace("μ", "u")
    is_prefixed = len(name) > 1 and name[0] in "mM" and name[1].isalpha()
    return written.lower() == name.lower() and not (is_prefixed and written[0] != name[0])


def _is_speed(spelling: str) -> bool:
    return in_base_unit(Quantity(Fraction(0), spelling)).unit in ("%", "Hz", "rpm")


def _level(index: int, written: object, values: Sequence[int]) -> int:
    if schema.FORMS[index] == schema.LEVEL_OR_OFF and _word(written) in ("off", "false"):
        return 0
    is_scalar = isinstance(written, str | int | float | Decimal) and not isinstance(written, bool)
    if not (is_scalar and any(map(str.isdigit, str(written)))):
        raise UtachError('a level is a number and a unit, such as "115%"')
    quantity = _without_per_second(index, quantity_from(written), values)
    amount, unit = in_base_unit(quantity)
    if unit == "%" or not (amount or unit):
        return _whole_steps(index, amount * 10**PERCENT_PLACES)
    scale = Scale.of(values)
    steps = _share_of_rated(quantity, scale, values) * schema.RATED
    rated = scale.level_texts(schema.RATED)[0]
    if steps and not round(steps):
        raise PastRated(f"it is under a millionth of the rated value, {rated}")
    if steps > schema.HIGHEST[index]:
        raise PastRated(f"it is over 1000 times the rated value, {rated}")
    return _whole_steps(index, Fraction(round(steps)))


def _without_per_second(index: int, quantity: Quantity, values: Sequence[int]) -> Quantity:
    """A speed must not be taken for an acceleration, nor the other way round."""
    speed, _, per = quantity.unit.rpartition("/")
    is_acceleration = per.lower() == "s" and ("/" in speed or _is_speed(speed))
    if relay_mode(index, values) != schema.ACCELERATION:
        if is_acceleration:
            raise UtachError('that is an acceleration, which needs a relay in mode "acceleration"')
        return quantity
    if is_acceleration:
        return Quantity(quantity.amount, speed)
    if (index - schema.RELAYS) % schema.RELAY_STRIDE == schema.SETPOINT:
        raise UtachError('in mode acceleration it is a rise per second, such as "20%/s"')
    return quantity  # the hysteresis, as an exported file has it before its mode is changed


def _share_of_rated(quantity: Quantity, scale: Scale, values: Sequence[int]) -> Fraction:
    amount, unit = in_base_unit(quantity)
    if scale.rated_a:
        if unit == "A":
            return amount / scale.rated_a
    elif (hz := _in_hz(quantity, scale)) is not None:
        return hz / scale.rated_hz
    profile = value_text(schema.PROFILE, values[schema.PROFILE])
    units = " or ".join(reversed(scale.rated))
    rpm = "" if scale.rated_a or scale.rpm_per_hz else ", or rpm with input.pulses_per_rev"
    raise UtachError(f"in profile {profile} a level needs the unit {units}{rpm}")


def _whole_steps(index: int, steps: Fraction) -> int:
    if not schema.LOWEST[index] <= steps <= schema.HIGHEST[index]:
        raise UtachError(f"it takes {allowed_text(index)}")
    if steps.denominator != 1:
        raise UtachError(
            f"it goes in steps of {value_text(index, 1)}, "
            f"and the nearest is {value_text(index, round(steps))}"
        )
    return int(steps)
