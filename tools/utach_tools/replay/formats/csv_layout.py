"""Finds out from a CSV file's first lines where its data, times and names are."""

import csv
import re
from collections import Counter
from dataclasses import dataclass
from datetime import UTC, datetime

from utach_tools.replay.recording import KNOWN_FORMS, RecordingError, find_channel

_SEPARATORS = "\t;|, "  # in a tie the first wins, as a comma may also be a decimal mark
_PROBE_ROWS = 20
_LEVEL_WORDS = {"false": 0, "low": 0, "true": 1, "high": 1}
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?")
_DATE_AND_TIME = re.compile(r"\d{4}-\d\d-\d\d[t ]\d\d:\d\d:\d\d(\.\d+)?(z|[+-]\d\d:?\d\d)?")
_TIME_NAME = re.compile(
    r"(time|timestamp|zeit|temps|tiempo|tempo|t|x|x-axis|samples?|sequence"
    r"|(milli|micro|nano|pico)?seconds?)([^a-z0-9].*)?",
    re.IGNORECASE,
)
_UNIT = re.compile(
    r"[(\[].*[)\]]|(in )?([mµμunp]?[sv]|(milli|micro|nano|pico)?(sec|second|volt)s?)( [ad]c)?"
    r"|sequence|value|samples|logic|",
    re.IGNORECASE,
)
_SIGROK_CHANNELS = re.compile(r"^\W*Channels \(\d+/\d+\): (.*)", re.MULTILINE)
_UNIT_IN_NAME = re.compile(r"\s*[(\[][^(\[]*[)\]]$")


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


@dataclass(frozen=True)
class Column:
    index: int
    name: str  # from the header, or empty
    unit: str  # from a row of units under it, or empty
    cells: list[str]  # the first few

    @property
    def values(self) -> list[float]:
        return [value for value in map(number, self.cells) if value is not None]

    @property
    def is_named_time(self) -> bool:
        """An encoder's channel X, or T, holds levels."""
        named = any(_TIME_NAME.fullmatch(text) for text in (self.name, self.unit))
        return named and not (len(self.name) == 1 and set(self.values) <= {0, 1})

    @property
    def only_rises(self) -> bool:
        values = self.values
        return values == sorted(values) and not set(values) <= {0, 1}


class Layout:
    def __init__(self, head: dict[int, str]) -> None:
        last_lines = [line for line in head.values() if re.search(r"\d", line)][-_PROBE_ROWS:]
        self.separator = _choose_separator(last_lines)
        rows = {line: split(text, self.separator) for line, text in head.items()}
        shapes = Counter(tuple(_numeric(split(line, self.separator))) for line in last_lines)
        del shapes[()]
        indexes = list(max(shapes, key=lambda shape: (shapes[shape], len(shape)), default=()))
        if not indexes:
            raise RecordingError(f"holds no rows of numbers: export it as {KNOWN_FORMS}")
        self.first_line = _first_data_line(rows, indexes)
        listed = _SIGROK_CHANNELS.search("\n".join(head.values()))
        self._sigrok_names = listed[1].split(", ") if listed else []
        if rows[self.first_line] == self._sigrok_names:
            self.first_line += 1  # a header of channels that are named 0, 1 and so on
        self.titles = "\n".join(text for line, text in head.items() if line < self.first_line)
        above = [split(text.lstrip("#%"), self.separator) for text in self.titles.split("\n")]
        data = [row for line, row in rows.items() if line >= self.first_line]
        self.width = len(data[0])
        self.header_rows = _header_rows(above, indexes)
        names, units = [*self.header_rows, [], []][:2]
        self.columns = [
            Column(at, cell_at(names, at), cell_at(units, at), [cell_at(row, at) for row in data])
            for at in range(max(self.width, indexes[-1] + 1))
            if at in indexes or (cell_at(names, at) and number(cell_at(data[0], at)) is not None)
        ]
        if self.separator == "," and not names and _is_short_header(above, self.width):
            raise RecordingError(
                f"has more values in line {self.first_line} than names above it: if commas are "
                "its decimal marks too, export it with another separator"
            )
        self.times = [column for column in self.columns if column.is_named_time]
        if not self.times and self.columns[0].only_rises:
            self.times = self.columns[:1]
        self._channels = self._name_channels()

    def channel(self, name: str) -> Column:
        """A name may leave out its unit, and a number stands for `Channel 0` or the like."""
        channels, wanted = self._channels, name.strip().casefold()
        alike = [key for key in channels if _UNIT_IN_NAME.sub("", key).casefold() == wanted]
        if wanted.isdecimal() and not alike:
            alike = [
                key
                for place, key in enumerate(channels)
                if (re.findall(r"\d+", key) or [str(place)]) == [wanted]
            ]
        key = alike[0] if len(alike) == 1 and name not in channels else name
        if not channels:
            raise RecordingError("has only one column of numbers, its times: export a channel too")
        column = find_channel(channels, key)
        if re.search(r"\[(hex|bin|dec|ascii)\]", column.name, re.IGNORECASE):
            raise RecordingError("has all channels in one number: export a column for each bit")
        return column

    def time_of(self, channel: Column) -> Column | None:
        """Saleae Logic 1 gives analog and digital channels time columns of their own."""
        to_the_left = [column for column in self.times if column.index < channel.index]
        return next(iter(to_the_left[-1:] or self.times), None)

    def _name_channels(self) -> dict[str, Column]:
        columns = [column for column in self.columns if column not in self.times]
        names = [column.name or str(place) for place, column in enumerate(columns)]
        names = self._sigrok_names or names  # its header row may say only "logic"
        if len(set(names)) < len(names):
            names = [str(place) for place in range(len(columns))]
        return dict(zip(names, columns, strict=False))


def cell_at(row: list[str], index: int) -> str:
    return row[index] if index < len(row) else ""


def _numeric(row: list[str]) -> list[int]:
    return [index for index, cell in enumerate(row) if number(cell) is not None]


def _choose_separator(lines: list[str]) -> str:
    """Of those that part numbers, take the one that leaves the least text that is no number."""

    def parts_numbers(separator: str) -> bool:
        return any(len(_numeric(split(line, separator))) > 1 for line in lines)

    def leftover(separator: str) -> int:
        cells = (cell for line in lines for cell in split(line, separator))
        return sum(len(cell) for cell in cells if number(cell) is None)

    unusual = re.findall(r'[^\w\s.+\-−"]', "".join(lines[-1:]))[:1]
    return min(filter(parts_numbers, [*_SEPARATORS, *unusual]), key=leftover, default=",")


def _first_data_line(rows: dict[int, list[str]], indexes: list[int]) -> int:
    first = next(line for line, row in rows.items() if _is_data(row, indexes))
    lines = list(rows)
    # Rows with gaps or flaws between the header and here are data too, not titles.
    for at in reversed(range(lines.index(first))):
        row = rows[lines[at]]
        if any(map(_TIME_NAME.fullmatch, row)):
            return lines[at + 1] if all(cell_at(row, index) for index in indexes[1:]) else first
        if not _numeric(row):
            break
    return first


def _is_data(row: list[str], indexes: list[int]) -> bool:
    """Tektronix writes its titles beside the first rows of data, in columns of their own."""
    cells = [cell_at(row, index) for index in indexes]
    filled = [cell for cell in cells if cell]
    return bool(cells[0]) and len(_numeric(filled)) == len(filled) >= min(2, len(cells))


def _header_rows(above: list[list[str]], indexes: list[int]) -> list[list[str]]:
    """Return the row of names and the row of units, as far as the file has them."""
    rows = [row for row in above if any(row[1:] if indexes[1:] else row)]
    header: list[list[str]] = []
    for row in reversed(rows[-2:]):
        if len(row) <= indexes[-1] or row[0].startswith(("; ", "META ")):
            break
        header.insert(0, row)
        if not all(_UNIT.fullmatch(row[index]) for index in indexes):
            break
    return header


def _is_short_header(above: list[list[str]], width: int) -> bool:
    return bool(1 < len(above[-1]) < width and _TIME_NAME.fullmatch(above[-1][0]))
