"""The keys that people write as one value, and that the firmware keeps as two whole numbers."""

import re
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from utach import schema
from utach_tools.config.quantity import UNITS, plain_text, quantity_from
from utach_tools.config.scale import (
    LETTER_BITS,
    LETTERS_PER_SETTING,
    MILLION,
    TIME_BASES,
    unit_name,
)
from utach_tools.errors import UtachError

_MOST_PULSES = schema.HIGHEST[schema.PULSES_PER_REV]
_MOST_TERM = schema.HIGHEST[schema.GEAR_SHAFT_TURNS]
_MOST_LETTERS = 2 * LETTERS_PER_SETTING
_NAME = re.compile(rf"[A-Za-z][A-Za-z0-9 .^_-]{{0,{_MOST_LETTERS - 1}}}")


class Pair(NamedTuple):
    indexes: tuple[int, int]
    read: Callable[[object], tuple[int, int]]
    write: Callable[[int, int], str]
    allowed: str


def decimal_text(value: int, places: int) -> str:
    return f"{Decimal(value).scaleb(-places).normalize():f}"


def _terms(written: object) -> list[Fraction]:
    """Read a number, or two with a slash between them."""
    parts = plain_text(written).replace("\u2044", "/") if isinstance(written, str) else ""
    if ":" in parts:
        raise UtachError("a colon does not say which way round: write a number or a fraction")
    if re.search("[0-9][¼-¾⅐-⅞]", str(written)):
        raise UtachError("write it as a decimal number, or as one fraction")
    quantities = [quantity_from(part) for part in (parts.split("/", 1) if parts else [written])]
    if any(unit for _, unit in quantities):
        raise UtachError("it is a count, which has no unit")
    above, below = (*(amount for amount, _ in quantities), Fraction(1))[:2]
    if above < 0 or below <= 0:
        raise UtachError("it cannot be negative, nor divide by 0")
    return [above, below]


def _read_pulses(written: object) -> tuple[int, int]:
    above, below = _terms(written)
    millionths = above / below * MILLION
    if millionths >= (_MOST_PULSES + 1) * MILLION:
        raise UtachError(f"it takes 0 to {_MOST_PULSES}")
    if millionths and not round(millionths):
        raise UtachError("the least is 0.000001")
    return divmod(min(round(millionths), (_MOST_PULSES + 1) * MILLION - 1), MILLION)


def _read_ratio(written: object) -> tuple[int, int]:
    """The terms are not reduced, so that "26/94" and 16.3 are shown again as they were written."""
    above, below = _terms(written)
    ratio = above / below
    if ratio and not Fraction(1, _MOST_TERM) <= ratio <= _MOST_TERM:
        raise UtachError("it takes 0.000000001 to 1000000000")
    while above.denominator != 1 or below.denominator != 1:
        above, below = 10 * above, 10 * below
    if max(above, below) > _MOST_TERM:  # the nearest that fits is off by under a part in 10**9
        if ratio > 1:
            below, above = map(Fraction, _fitted(1 / ratio))
        else:
            above, below = map(Fraction, _fitted(ratio))
    return int(above), int(below)


def _fitted(ratio: Fraction) -> tuple[int, int]:
    return ratio.limit_denominator(_MOST_TERM).as_integer_ratio()


def _read_gear(written: object) -> tuple[int, int]:
    shaft_turns, wheel_turns = _read_ratio(written)
    if not shaft_turns:
        raise UtachError("it is the shown shaft's turns for one of the wheel: 1 without a gear")
    return shaft_turns, wheel_turns


def _write_ratio(above: int, below: int) -> str:
    places = len(str(below)) - 1
    is_decimal = below == 10**places and (above % 10 or not places)
    return decimal_text(above, places) if is_decimal else f"{above}/{below}"


def _read_name(written: object) -> tuple[int, int]:
    if not isinstance(written, str):
        raise UtachError('it is the name of what is counted, such as "L" or "m"')
    name = plain_text(written).replace("μ", "u")  # the display has only ASCII
    counted, _, per = name.rpartition("/")
    if counted and per in TIME_BASES:
        raise UtachError(f'write scale.unit = "{counted}" and scale.per = "{per}"')
    if UNITS.get(name.lower(), ("",))[0] in ("Hz", "rpm", "%"):
        raise UtachError('that is a speed: name what is counted, such as "L" or "m"')
    if name and not _NAME.fullmatch(name):
        raise UtachError(f"it takes up to {_MOST_LETTERS} ASCII letters and digits, a letter first")
    packed = sum(ord(letter) << LETTER_BITS * place for place, letter in enumerate(name))
    more_letters, letters = divmod(packed, 1 << LETTER_BITS * LETTERS_PER_SETTING)
    return letters, more_letters


PAIRS = {
    "input.pulses_per_rev": Pair(
        (schema.PULSES_PER_REV, schema.PULSES_FRACTION),
        _read_pulses,
        lambda whole, millionths: decimal_text(whole * MILLION + millionths, 6),
        f"0 to {_MOST_PULSES}, whole or not",
    ),
    "input.gear_ratio": Pair(
        (schema.GEAR_SHAFT_TURNS, schema.GEAR_WHEEL_TURNS),
        _read_gear,
        _write_ratio,
        'a number, or a fraction such as "13/47"',
    ),
    "scale.pulses_per_unit": Pair(
        (schema.SCALE_PULSES, schema.SCALE_UNITS),
        _read_ratio,
        _write_ratio,
        "0 for none, a number, or a fraction",
    ),
    "scale.unit": Pair(
        (schema.SCALE_UNIT, schema.SCALE_UNIT_REST),
        _read_name,
        unit_name,
        f"up to {_MOST_LETTERS} letters and digits",
    ),
}
