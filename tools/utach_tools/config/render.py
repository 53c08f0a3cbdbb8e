"""Writes settings as text that reads back to exactly the same values."""

import json
from collections.abc import Sequence
from decimal import Decimal

from utach import schema

PERCENT_PLACES = 4  # a level is in millionths
_COMMENT_COLUMN = 28
_HEADING = """\
# utach settings. A level is text with a unit: "115%", "57.5 Hz", "345 rpm", or "8 A" in ct03.
# code_low and code_high calibrate one analog signal: remove them if you change the signal.
"""


def is_level(index: int) -> bool:
    return schema.FORMS[index] in (schema.LEVEL, schema.LEVEL_OR_OFF)


def value_text(index: int, value: int) -> str:
    """Return the value as one would type it after KEY=, such as 115% or true."""
    form = schema.FORMS[index]
    if isinstance(form, tuple):
        choice = form[value]
        return choice.decode() if isinstance(choice, bytes) else str(choice)
    if form == schema.FLAG:
        return "true" if value else "false"
    if form == schema.LEVEL_OR_OFF and not value:
        return "off"
    return _decimal(value, PERCENT_PLACES) + "%" if is_level(index) else _decimal(value, form)


def allowed_text(index: int, limits: tuple[int, int] | None = None) -> str:
    """Return what the setting takes, such as "1 to 247", within a board's limits if given."""
    lowest, highest = limits or (schema.LOWEST[index], schema.HIGHEST[index])
    form = schema.FORMS[index]
    if isinstance(form, tuple) or form == schema.FLAG or lowest == highest:
        *others, last = (value_text(index, value) for value in range(lowest, highest + 1))
        return f"{', '.join(others)} or {last}" if others else last
    if form == schema.LEVEL_OR_OFF and not lowest:
        return f"off, or a level up to {value_text(index, highest)}"
    return f"{value_text(index, lowest)} to {value_text(index, highest)}"


def toml_text(values: Sequence[int]) -> str:
    """Return a commented file of every setting."""
    tables: dict[str, list[str]] = {}
    for index, value in enumerate(values):
        table, _, name = schema.key_of(index).rpartition(".")
        line = f"{name} = {_toml_value(value_text(index, value))}"
        tables.setdefault(table, []).append(f"{line:{_COMMENT_COLUMN}}  # {allowed_text(index)}\n")
    return _HEADING + "".join(
        (f"\n[{table}]\n" if table else "\n") + "".join(lines) for table, lines in tables.items()
    )


def _toml_value(text: str) -> str:
    is_bare = text in ("true", "false") or text.lstrip("-").replace(".", "").isdigit()
    return text if is_bare else json.dumps(text)


def _decimal(value: int, places: int) -> str:
    return f"{Decimal(value).scaleb(-places).normalize():f}"
