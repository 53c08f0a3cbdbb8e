"""The CSV table that `utach log` writes."""

import csv
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from utach_tools.client.ending import Ending
from utach_tools.client.live import timestamp
from utach_tools.client.output import STANDARD_OUTPUT, continued_file, new_file, say
from utach_tools.errors import UtachError

_LONGEST_HEADER_BYTES = 1024


class Table:
    """A run of failures is one row without values, so that a plot breaks there."""

    def __init__(self, file: TextIO, columns: Sequence[str], ending: Ending) -> None:
        self.columns = columns
        self.readings = self.gaps = 0
        self._writer = csv.writer(file, lineterminator="\n")
        self._ending = ending
        self._in_gap = False
        self._news: list[str] = []

    def note(self, news: str) -> None:
        """Put this in the next row's note."""
        self._news.append(news)

    def add(self, cells: Sequence[object], time_s: float, notes: Sequence[str] = ()) -> None:
        self._write(cells, time_s, notes)
        self.readings += 1
        self._in_gap = False

    def add_blank(self, time_s: float, note: str) -> None:
        self._write([None] * len(self.columns), time_s, [note])

    def mark_gap(self, error: object, time_s: float) -> None:
        if not self._in_gap:
            self.add_blank(time_s, f"gap: {str(error).partition(': ')[0]}")
            self.gaps += 1
            self._in_gap = True
            say(f"gap at {time_s:.1f} s, going on; {error}")

    def _write(self, cells: Sequence[object], time_s: float, notes: Sequence[str]) -> None:
        epoch_s = time.time() - (self._ending.elapsed_s - time_s)
        texts = (f"{cell:.9g}" if isinstance(cell, float) else cell for cell in cells)
        note = "; ".join((*self._news, *notes))
        self._writer.writerow((timestamp(epoch_s), f"{time_s:.6f}", *texts, note))
        self._news.clear()


@contextmanager
def open_table(
    path: Path, columns: Sequence[str], ending: Ending, overwrite: bool, append: bool
) -> Iterator[Table]:
    header = ",".join(("timestamp", "time_s", *columns, "note"))
    is_continued = append and path != STANDARD_OUTPUT and path.is_file() and path.stat().st_size
    start = _start_of_more_rows(path, header) if is_continued else header + "\n"
    with continued_file(path) if append else new_file(path, overwrite) as file:
        file.write(start)
        table = Table(file, columns, ending)
        if is_continued:
            table.note("log resumed")
        yield table


def _start_of_more_rows(path: Path, header: str) -> str:
    """Check that the rows will fit the file, and end a last line that was cut short."""
    with path.open("rb") as file:
        first_line = file.readline(_LONGEST_HEADER_BYTES).decode("utf-8-sig", "replace")
        file.seek(-1, 2)
        is_whole = file.read() == b"\n"
    if first_line.rstrip("\r\n").replace('"', "") != header:
        raise UtachError(
            f"{path} does not begin with this log's columns, in UTF-8 with commas ({header}): "
            "name another file, or give the --stream and --detail that it was made with"
        )
    return "" if is_whole else "\n"
