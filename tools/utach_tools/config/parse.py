"""Turns what a configuration says into a whole, valid set of settings."""

from collections.abc import Mapping, Sequence

from utach import schema
from utach_tools.config.keys import (
    INDEX,
    KEY_OF,
    RATED_HZ,
    RATED_RPM,
    RELAY_FIRSTS,
    by_key,
    is_level,
)
from utach_tools.config.pairs import PAIRS
from utach_tools.config.render import value_text
from utach_tools.config.values import FREQUENCIES, PastRated, rated_from_rpm, raw_value
from utach_tools.errors import UtachError


def settings_from(mapping: Mapping[str, object], base: Sequence[int] | None = None) -> list[int]:
    """What the mapping leaves out keeps its value in `base`, or else has its default."""
    old = list(schema.DEFAULTS if base is None else base)
    new = list(old)
    stated = by_key(mapping)
    for key in sorted(stated, key=_turn):
        try:
            _put(key, stated[key], new)
        except UtachError as reason:
            cure = _rated_cure(stated, new) if isinstance(reason, PastRated) else ""
            raise UtachError(f"{key} cannot be {_shown(stated[key])}: {reason}{cure}") from None
    for index in schema.DEPENDENT:
        if KEY_OF[index] not in stated and _follows_default(index, old, new):
            new[index] = schema.default_of(index, new)
    _check_scales(new)
    _check_setpoints(stated, old, new)
    return new


def lacks_rated_speed(stated: Mapping[str, object], values: Sequence[int]) -> bool:
    """Return whether the rated speed is the default only because nobody gave one."""
    is_default = values[schema.RATED_MILLIHZ] == schema.DEFAULTS[schema.RATED_MILLIHZ]
    is_stated = RATED_HZ in stated or RATED_RPM in stated
    return is_default and not is_stated and values[schema.PROFILE] != schema.CT03


def _turn(key: str) -> int:
    """A frequency in rpm needs the scaling, and a level needs the rated frequency too."""
    if key == RATED_RPM or INDEX[key] in FREQUENCIES:
        return 1
    return 2 if is_level(INDEX[key]) else 0


def _put(key: str, written: object, values: list[int]) -> None:
    if key in PAIRS:
        first, second = PAIRS[key].indexes
        values[first], values[second] = PAIRS[key].read(written)
    elif key == RATED_RPM:
        values[schema.RATED_MILLIHZ] = rated_from_rpm(written, values)
    else:
        values[INDEX[key]] = raw_value(INDEX[key], written, values)


def _rated_cure(stated: Mapping[str, object], values: Sequence[int]) -> str:
    if lacks_rated_speed(stated, values):
        return f", as no rated speed is given: add {RATED_RPM} or {RATED_HZ}"
    return ": check both"


def _shown(written: object) -> str:
    if isinstance(written, list | dict):
        return "a list" if isinstance(written, list) else "a table"
    text = repr(written) if isinstance(written, str) else str(written).lower()
    return text if len(text) <= 40 else text[:37] + "..."


def _check_scales(values: Sequence[int]) -> None:
    for first, second in schema.DISTINCT:
        if values[first] == values[second]:
            raise UtachError(
                f"{KEY_OF[first]} and {KEY_OF[second]} are both "
                f"{value_text(first, values[first])}: they span a scale, so make them differ"
            )


def _check_setpoints(stated: Mapping[str, object], old: Sequence[int], new: Sequence[int]) -> None:
    """A relay's 115% must not quietly become 115%/s, nor its 20%/s an overspeed at 20%."""
    for first in RELAY_FIRSTS:
        was, mode = old[first + schema.MODE], new[first + schema.MODE]
        key = KEY_OF[first + schema.SETPOINT]
        if key in stated or was == mode:
            continue
        if mode == schema.ACCELERATION:
            raise UtachError(f'mode acceleration needs {key} too, as a rise such as "20%/s"')
        if was == schema.ACCELERATION and mode in (schema.UNDER, schema.OVER):
            raise UtachError(f"{key} is an acceleration: give it anew, as a speed")


def _follows_default(index: int, old: Sequence[int], new: Sequence[int]) -> bool:
    """As in the firmware: one left at its default moves with it, as does a stale calibration."""
    new_signal = new[schema.ANALOG_SIGNAL] != old[schema.ANALOG_SIGNAL]
    is_calibration = index in (schema.CODE_LOW, schema.CODE_HIGH)
    return old[index] == schema.default_of(index, old) or (is_calibration and new_signal)
