"""The cells of a CSV file: what parts them, and what numbers they hold."""

import csv
import re
from datetime import UTC, datetime

_SEPARATORS = "\t;|, "  # in a tie the first wins, as a comma may also be a decimal mark
_LEVEL_WORDS = {"false": 0, "low": 0, "true": 1, "high": 1}
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?")
_DATE_AND_TIME = re.compile(r"\d{4}-\d\d-\d\d[t ]\d\d:\d\d:\d\d(\.\d+)?(z|[+-]\d\d:?\d\d)?")


def split(line: str, separator: str) -> list[str]:
    if separator == " ":
        line = line.replace("\t", " ").strip()
    if '"' not in line:
        cells = line.split(None if separator == " " else separator)
    else:
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            cells = [line]
    return [cell.strip() for cell in cells]


def number(cell: str) -> float | None:
    """A date with its time counts as seconds since 1970."""
    text = cell.lower().replace(",", ".").replace("−", "-")
    if _NUMBER.fullmatch(text) and not cell.endswith(","):
        return float(text)
    if is_date(text):
        try:
            moment = datetime.fromisoformat(text.upper())
        except ValueError:
            return None
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    return _LEVEL_WORDS.get(text)


def is_date(cell: str) -> bool:
    return bool(_DATE_AND_TIME.fullmatch(cell.lower()))


def cell_at(row: list[str], index: int) -> str:
    return row[index] if index < len(row) else ""


def numeric_indexes(row: list[str]) -> list[int]:
    return [index for index, cell in enumerate(row) if number(cell) is not None]


def choose_separator(lines: list[str]) -> str:
    """Of those that part numbers, take the one that leaves the least text that is no number."""

    def parts_numbers(separator: str) -> bool:
        if separator == " " and any(re.search("[,;] ", line) for line in lines[-1:]):
            return False  # those spaces only follow the separator
        return any(len(numeric_indexes(split(line, separator))) > 1 for line in lines)

    def leftover(separator: str) -> int:
        cells = (cell for line in lines for cell in split(line, separator))
        return sum(len(cell) for cell in cells if number(cell) is None)

    unusual = re.findall(r'[^\w\s.+\-−"]', "".join(lines[-1:]))[:1]
    return min(filter(parts_numbers, [*_SEPARATORS, *unusual]), key=leftover, default=",")
