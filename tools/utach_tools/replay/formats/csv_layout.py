"""Finds out from a CSV file's first lines where its data, times and names are."""

import re
from collections import Counter
from dataclasses import dataclass

from utach_tools.replay.formats.csv_cells import (
    cell_at,
    choose_separator,
    number,
    numeric_indexes,
    split,
)
from utach_tools.replay.recording import KNOWN_FORMS, RecordingError, find_channel, printable

_PROBE_ROWS = 20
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
        return values == sorted(values) and len(set(values)) > 1 and set(values) != {0, 1}


class Layout:
    """`head` holds the first lines by their numbers. Its last ones show what data looks like."""

    def __init__(self, head: dict[int, str]) -> None:
        probes = [line for line in head.values() if re.search(r"\d", line)][-_PROBE_ROWS:]
        self.separator = choose_separator(probes)
        indexes = _usual_numbers([split(line, self.separator) for line in probes])
        listed = _SIGROK_CHANNELS.search("\n".join(head.values()))
        self._sigrok_names = listed[1].split(", ") if listed else []
        rows = {line: split(text, self.separator) for line, text in head.items()}
        self.first_line = _first_data_line(rows, indexes, self._sigrok_names)
        self.titles = "\n".join(text for line, text in head.items() if line < self.first_line)
        above = [split(text.lstrip("#%"), self.separator) for text in self.titles.split("\n")]
        data = [row for line, row in rows.items() if line >= self.first_line]
        self.width = len(data[0])
        self.header_rows = _header_rows(above, indexes)
        self.columns = _columns(self.header_rows, data, indexes)
        self.times = self._find_times()
        self._check_against_header(above[-1], data[0])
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

    def _find_times(self) -> list[Column]:
        if named := [column for column in self.columns if column.is_named_time]:
            return named
        first = self.columns[0]
        if self._sigrok_names:  # its time column is all zeros if it learned the rate late
            unlisted = len(self.columns) - len(self._sigrok_names)
            spare = unlisted > (self.columns[-1].name == "Trigger")
            return [first] if spare and (first.only_rises or not any(first.values)) else []
        return [first] if first.only_rises else []

    def _check_against_header(self, last_title: list[str], first_row: list[str]) -> None:
        if self.header_rows:
            for name, cell in zip(self.header_rows[0], first_row, strict=False):
                if not self.times and _TIME_NAME.fullmatch(name) and number(cell) is None:
                    raise RecordingError(
                        f"has {printable(cell)!r} as a time in line {self.first_line}: "
                        "give times as plain numbers, with their unit in the header"
                    )
        elif 1 < len(last_title) < self.width and _TIME_NAME.fullmatch(last_title[0]):
            raise RecordingError(
                f"has more values in line {self.first_line} than names above it: if commas are "
                "its decimal marks too, export it with another separator"
            )

    def _name_channels(self) -> dict[str, Column]:
        columns = [column for column in self.columns if column not in self.times]
        names = [column.name or str(place) for place, column in enumerate(columns)]
        names = self._sigrok_names or names  # its header row may say only "logic"
        if len(set(names)) < len(names):
            names = [str(place) for place in range(len(columns))]
        return dict(zip(names, columns, strict=False))


def _usual_numbers(rows: list[list[str]]) -> list[int]:
    """Return the indexes at which most of these rows have their numbers."""
    shapes = Counter(filter(None, (tuple(numeric_indexes(row)) for row in rows)))
    return list(max(shapes, key=lambda shape: (shapes[shape], len(shape)), default=()))


def _first_data_line(rows: dict[int, list[str]], indexes: list[int], names: list[str]) -> int:
    """`names` are known to be those of the channels, though they may be 0, 1 and so on."""
    data = [line for line, row in rows.items() if indexes and _is_data(row, indexes)]
    if data and rows[data[0]] == names:
        del data[0]
    if not data:
        raise RecordingError(f"holds no rows of numbers: export it as {KNOWN_FORMS}")
    first = data[0]
    lines = list(rows)
    # Rows with gaps or flaws between the header and here are data too, not titles.
    for at in reversed(range(lines.index(first))):
        row = rows[lines[at]]
        if any(map(_TIME_NAME.fullmatch, row)):
            return lines[at + 1] if all(cell_at(row, index) for index in indexes[1:]) else first
        if not numeric_indexes(row):
            break
    return first


def _is_data(row: list[str], indexes: list[int]) -> bool:
    """Tektronix writes its titles beside the first rows of data, in columns of their own."""
    cells = [cell_at(row, index) for index in indexes]
    filled = [cell for cell in cells if cell]
    return bool(cells[0]) and len(numeric_indexes(filled)) == len(filled) >= min(2, len(cells))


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


def _columns(header: list[list[str]], data: list[list[str]], indexes: list[int]) -> list[Column]:
    """A named column counts even if its numbers end before the others'."""
    names, units = [*header, [], []][:2]
    named = (at for at in numeric_indexes(data[0]) if cell_at(names, at))
    return [
        Column(at, cell_at(names, at), cell_at(units, at), [cell_at(row, at) for row in data])
        for at in sorted({*indexes, *named})
    ]
