"""Reads a number and its unit exactly, or says why it will not guess."""

import re
import unicodedata
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from utach_tools.errors import UtachError

_MILLI = Fraction(1, 1000)
# Each spelling, with the base unit that it measures in and its size in that.
UNITS: dict[str, tuple[str, Fraction]] = {
    spelling: (base, Fraction(size))
    for base, sizes in dict[str, dict[str, int | Fraction]](
        {
            "%": {"%": 1, "percent": 1},
            "Hz": {"hz": 1, "khz": 1000, "mHz": _MILLI, "MHz": 1_000_000},
            "rpm": {"rpm": 1, "r/min": 1, "rev/min": 1, "u/min": 1, "min-1": 1},
            "A": {"a": 1, "ma": _MILLI},
            "V": {"v": 1, "mv": _MILLI},
            "s": {"min": 60, "s": 1, "ms": _MILLI, "us": _MILLI**2, "μs": _MILLI**2},
            "ppm": {"ppm": 1},
        }
    ).items()
    for spelling, size in sizes.items()
}
_QUANTITY = re.compile(r"([+-]?) ?([.,]?[0-9](?:[0-9.,'_ ]*[0-9])?)(?:[eE]([+-]?[0-9]+))? ?(.*)")
_MOST_DIGITS = 40


class Quantity(NamedTuple):
    amount: Fraction
    unit: str  # as it was spelt, or "" for a bare number


def plain_text(text: str) -> str:
    """Undo what word processors do to spaces, dashes and digits."""
    return " ".join(
        re.sub("[\u2010-\u2015\u2212]", "-", unicodedata.normalize("NFKC", text)).split()
    )


def quantity_from(value: object) -> Quantity:
    if isinstance(value, int | float | Decimal) and not isinstance(value, bool):
        return Quantity(_exact(Decimal(str(value) if isinstance(value, float) else value)), "")
    match = _QUANTITY.fullmatch(plain_text(value)) if isinstance(value, str) else None
    if not match:
        raise UtachError("it must be a number")
    sign, digits, exponent, spelling = match.groups()
    if len(exponent or "") > 4:
        raise UtachError("its exponent is far too large")
    amount = _exact(Decimal(f"{sign}{_without_grouping(digits)}e{exponent or 0}"))
    return Quantity(amount, re.sub(" ?/ ?", "/", spelling))


def in_base_unit(quantity: Quantity) -> Quantity:
    """Convert 2 kHz to 2000 Hz, and so on. A unit that is not known stays as it is."""
    amount, spelling = quantity
    known = UNITS.get(spelling) or UNITS.get(spelling.lower())
    if not known and spelling.lower() == "mhz":
        raise UtachError(f"{spelling} could be mHz or MHz: write one of these")
    return Quantity(amount * known[1], known[0]) if known else quantity


def _exact(number: Decimal) -> Fraction:
    if not number.is_finite():
        raise UtachError("it must be a finite number")
    if number and abs(number.adjusted()) > _MOST_DIGITS:
        raise UtachError("it is far outside the range of any setting")
    if len(number.as_tuple().digits) > _MOST_DIGITS:
        raise UtachError(f"it has over {_MOST_DIGITS} digits")
    return Fraction(number)


def _without_grouping(digits: str) -> str:
    """A lone point is the decimal mark, and so is a lone comma unless it could group thousands."""
    if re.fullmatch(r"[1-9][0-9]{0,2},[0-9]{3}", digits):
        raise UtachError(
            "the comma could mark thousands or decimals: "
            f"write {digits.replace(',', '')} or {digits.replace(',', '.')}"
        )
    if re.fullmatch(r"[0-9]*[.,]?[0-9]+", digits):
        return digits.replace(",", ".")
    grouped = re.fullmatch(
        r"([1-9][0-9]{0,2}([.,'_ ])[0-9]{3}(?:\2[0-9]{3})*)(?:(?!\2)[.,]([0-9]+))?", digits
    )
    if not grouped:
        raise UtachError("its digits are oddly grouped: write it like 1234.5")
    return f"{grouped[1].replace(grouped[2], '')}.{grouped[3] or 0}"
