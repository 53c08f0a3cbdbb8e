"""Reads the rows of a CSV file, as logic analysers, oscilloscopes and spreadsheets write them."""

import math
import re
from collections.abc import Iterator
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from utach_tools.replay.formats.csv_cells import cell_at, number, split
from utach_tools.replay.formats.csv_layout import Layout
from utach_tools.replay.formats.csv_time import TimeBase, time_base
from utach_tools.replay.formats.samples import Gatherer, recording_of
from utach_tools.replay.formats.text import Text
from utach_tools.replay.recording import (
    Recording,
    RecordingError,
    Request,
    Samples,
    checked_duration_ns,
    printable,
)

_COMMENT = re.compile(r"[#;](?![A-Z/0]+[!?]|N/A|NV|##)")  # but not a spreadsheet's #N/A
_LARGEST = 1e30  # of a value: a 32-bit float holds it, and its difference from any other
_LATEST_NS = 4e18  # 64 bits hold it likewise

Lines = NDArray[np.int64]  # the line that each row came from
Table = NDArray[np.float64]  # an empty cell is NaN


class _Channel:
    def __init__(self, column: int, base: TimeBase) -> None:
        self.columns = [column] if base.column is None else [column, base.column]
        self.gatherer = Gatherer()
        self._base = base
        self._rows = 0
        self._last_ns = self._last_change_ns = -_LATEST_NS
        self._last_value = math.nan

    @property
    def end_ns(self) -> int:
        """Without times, the last sample lasts as long as the others."""
        return round(self._last_ns + self._base.step_ns * (self._base.column is None))

    def add(self, lines: Lines, table: Table) -> None:
        """The table has `self.columns`. A row with no value is left out."""
        base = self._base
        counts = self._rows + np.arange(len(table)) if base.column is None else table[:, 1]
        self._rows += len(table)
        filled = ~np.isnan(table[:, 0])
        if not filled.any():
            return
        lines, values = lines[filled], table[filled, 0]
        times_ns = np.rint(base.offset_ns + base.step_ns * counts[filled])
        _refuse(lines, ~(abs(times_ns) < _LATEST_NS), "no usable time", "correct it")
        backwards = np.diff(times_ns, prepend=self._last_ns) < 0
        _refuse(lines, backwards, "a time earlier than the one before", "sort the rows by time")
        changed = abs(np.diff(values, prepend=self._last_value)) > 0
        changes_ns = np.append(self._last_change_ns, times_ns[changed])
        twice = np.diff(changes_ns) == 0
        _refuse(lines[changed], twice, "a second change at one time", "export more digits of time")
        self._last_ns, self._last_change_ns = times_ns[-1], changes_ns[-1]
        self._last_value = values[-1]
        self.gatherer.add(times_ns.astype(np.int64), values)


def read_csv(text: Text, request: Request) -> Recording:
    layout = Layout(text.head)
    channels = [
        _Channel(column.index, time_base(layout, layout.time_of(column), request.samplerate_hz))
        for column in map(layout.channel, request.names)
    ]
    columns = sorted({column for channel in channels for column in channel.columns})
    for lines, table in _tables(text, layout, columns):
        for channel in channels:
            channel.add(lines, table[:, [columns.index(column) for column in channel.columns]])
    gathered = [channel.gatherer.samples() for channel in channels]
    start_ns = min(int(samples.times_ns[0]) for samples in gathered)
    end_ns = max(channel.end_ns for channel in channels)
    duration_ns = checked_duration_ns(end_ns - start_ns, 10**9)
    shifted = [Samples(samples.times_ns - start_ns, samples.values) for samples in gathered]
    return recording_of(shifted, request, duration_ns, start_ns)


def _refuse(lines: Lines, wrong: NDArray[np.bool_], what: str, cure: str) -> None:
    if wrong.any():
        raise RecordingError(f"has {what} in line {lines[wrong.argmax()]}: {cure}")


def _tables(text: Text, layout: Layout, columns: list[int]) -> Iterator[tuple[Lines, Table]]:
    for first, lines in text.blocks():
        if titles := max(0, layout.first_line - first):
            first, lines = layout.first_line, lines[titles:]
        if any(lines):
            quick = _parse_at_once(first, lines, layout, columns)
            yield quick or _parse_by_row(first, lines, layout, columns)


def _parse_at_once(
    first: int, lines: list[str], layout: Layout, columns: list[int]
) -> tuple[Lines, Table] | None:
    """Ten times quicker, but only for rows of plain numbers, all of one width."""
    separator, text = layout.separator, "\n".join(lines)
    if text.count(separator) != len(lines) * (layout.width - 1) or '"' in text:
        return None
    if separator != ",":
        lines = text.replace(",", ".").split("\n")
    with suppress(ValueError):
        table = np.loadtxt(lines, delimiter=separator, comments=None, usecols=columns, ndmin=2)
        if len(table) == len(lines) and np.all(abs(table) < _LARGEST):
            return np.arange(first, first + len(lines), dtype=np.int64), table
    return None


def _parse_by_row(
    first: int, lines: list[str], layout: Layout, columns: list[int]
) -> tuple[Lines, Table]:
    numbers, rows = [], []
    needed = layout.columns[-1].index + 1 if len(layout.times) < 2 else 0
    for line, text in enumerate(lines, first):
        cells = split(text, layout.separator)
        if not any(cells) or _COMMENT.match(cells[0]) or cells in layout.header_rows:
            continue
        if len(cells) < needed or any(cells[layout.width :]):
            raise RecordingError(
                f"has {printable(text)!r} in line {line}, where the rows before have "
                f"{layout.width} columns: correct or delete that line"
            )
        numbers.append(line)
        rows.append([_value(cell_at(cells, column), line) for column in columns])
    return np.array(numbers, np.int64), np.array(rows).reshape(-1, len(columns))


def _value(cell: str, line: int) -> float:
    value = number(cell) if cell else math.nan
    if value is None or abs(value) >= _LARGEST:
        raise RecordingError(
            f"has {printable(cell)!r} in line {line}, which is no number that utach knows: "
            "correct or delete that line"
        )
    return value
