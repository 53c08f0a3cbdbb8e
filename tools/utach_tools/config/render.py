"""Writes settings as text that reads back to exactly the same values."""

import json
import re
from collections.abc import Sequence

from utach import schema
from utach_tools.config.keys import INDEX, RATED_HZ, RATED_RPM, is_level, relay_mode
from utach_tools.config.pairs import PAIRS, decimal_text
from utach_tools.config.scale import Scale, rounded
from utach_tools.errors import UtachError

PERCENT_PLACES = 4  # a level is in millionths
_COMMENT_COLUMN = 28
_HEADING = """\
# utach settings. A level is text with a unit: "115%", "57.5 Hz", "345 rpm", or "8 A" in ct03.
# code_low and code_high calibrate one analog signal: remove them if you change the signal.
"""


def value_text(index: int, value: int) -> str:
    """Return one of the firmware's numbers in words, such as 115% or true."""
    form = schema.FORMS[index]
    if isinstance(form, tuple):
        choice = form[value]
        return choice.decode() if isinstance(choice, bytes) else str(choice)
    if form == schema.FLAG:
        return "true" if value else "false"
    if form == schema.LEVEL_OR_OFF and not value:
        return "off"
    if is_level(index):
        return decimal_text(value, PERCENT_PLACES) + "%"
    return decimal_text(value, form)


def allowed_text(index: int, limits: tuple[int, int] | None = None) -> str:
    """Return what the setting takes, such as "1 to 247", within a board's limits if given."""
    lowest, highest = limits or (schema.LOWEST[index], schema.HIGHEST[index])
    form = schema.FORMS[index]
    if isinstance(form, tuple) or form == schema.FLAG or lowest == highest:
        return listed([value_text(index, value) for value in range(lowest, highest + 1)])
    if form == schema.LEVEL_OR_OFF and not lowest:
        return f"off, or a level up to {value_text(index, highest)}"
    return f"{value_text(index, lowest)} to {value_text(index, highest)}"


def listed(words: Sequence[str], conjunction: str = "or") -> str:
    *others, last = words
    return f"{', '.join(others)} {conjunction} {last}" if others else last


def setting_text(key: str, values: Sequence[int]) -> str:
    """Return the value as one would type it after KEY=."""
    values = [*values, *schema.DEFAULTS[len(values) :]]
    if key in PAIRS:
        return PAIRS[key].write(*(values[index] for index in PAIRS[key].indexes))
    if key == RATED_RPM:
        rated = Scale.of(values).rated
        if "rpm" not in rated:
            raise UtachError(f"there is no {RATED_RPM} without input.pulses_per_rev, or in ct03")
        return rounded(rated["rpm"])
    index = INDEX[key]
    return value_text(index, values[index]) + "/s" * is_acceleration(index, values)


def is_acceleration(index: int, values: Sequence[int]) -> bool:
    return is_level(index) and relay_mode(index, values) == schema.ACCELERATION


def setting_texts(values: Sequence[int]) -> dict[str, str]:
    """An older release has fewer values, and so fewer keys."""
    return {key: setting_text(key, values) for key, index in INDEX.items() if index < len(values)}


def changes(old: Sequence[int], new: Sequence[int]) -> list[tuple[str, str, str]]:
    """Return each key that differs, with its old value and its new one."""
    both = ((key, setting_text(key, old), setting_text(key, new)) for key in INDEX)
    return [(key, was, becomes) for key, was, becomes in both if was != becomes]


def json_text(values: Sequence[int]) -> str:
    texts = setting_texts(values)
    return json.dumps({key: json.loads(_literal(key, text)) for key, text in texts.items()})


def toml_text(values: Sequence[int]) -> str:
    """Return a commented file of every setting."""
    tables: dict[str, list[str]] = {}
    for key, text in setting_texts(values).items():
        table, _, name = key.rpartition(".")
        line = f"{name} = {_literal(key, text)}"
        tables.setdefault(table, []).append(f"{line:{_COMMENT_COLUMN}}  # {_remark(key, values)}\n")
    return _HEADING + "".join(
        (f"\n[{table}]\n" if table else "\n") + "".join(lines) for table, lines in tables.items()
    )


def _remark(key: str, values: Sequence[int]) -> str:
    """A level is exported in percent, which is exact, so its comment gives the other units."""
    index = INDEX[key]
    if key in PAIRS:
        return PAIRS[key].allowed
    if key != RATED_HZ and not (is_level(index) and values[index]):
        return allowed_text(index)
    level = schema.RATED if key == RATED_HZ else values[index]
    return ", ".join(Scale.of(values).level_texts(level, is_acceleration(index, values))[:-1])


def _literal(key: str, text: str) -> str:
    """Return the value as both TOML and JSON write it."""
    is_bare = key != "scale.unit" and re.fullmatch(r"true|false|-?[0-9.]+", text)
    return text if is_bare else json.dumps(text)
