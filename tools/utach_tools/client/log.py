"""`utach log`."""

import csv
import sys
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import TextIO

from utach import schema
from utach_tools.client.ending import Ending, ending_on_signals
from utach_tools.client.live import read_live, timestamp
from utach_tools.client.master import Master, Target
from utach_tools.client.output import new_file
from utach_tools.client.polling import RETRY_S, poll
from utach_tools.client.registers import read_settings
from utach_tools.client.stream import START, Decoder, stop_stream, stream_register
from utach_tools.errors import UtachError

_STREAMED = ("frequency_hz", "rpm")
_POLLED = (*_STREAMED, "direction", "pulses", "position", "relays", "percent", "current_a")
_SILENT_S = 2.0  # longer than the pause that a stray byte gives the stream


class Table:
    """A run of failures is one row without values, so that a plot breaks there."""

    def __init__(self, file: TextIO, columns: Sequence[str], ending: Ending) -> None:
        self.readings = self.gaps = 0
        self._writer = csv.writer(file, lineterminator="\n")
        self._ending = ending
        self._blanks = [""] * len(columns)
        self._in_gap = False
        self._writer.writerow(("timestamp", "time_s", *columns, "note"))

    def add(self, cells: Sequence[object], time_s: float, note: str = "") -> None:
        self._write(cells, time_s, note)
        self.readings += 1
        self._in_gap = False

    def mark_gap(self, error: object, time_s: float) -> None:
        if not self._in_gap:
            cause = str(error).partition(": ")[0]
            self._write(self._blanks, time_s, f"gap: {cause}")
            self.gaps += 1
            self._in_gap = True
            _say(f"gap at {time_s:.1f} s, going on; {error}")

    def _write(self, cells: Sequence[object], time_s: float, note: str) -> None:
        epoch_s = time.time() - (self._ending.elapsed_s - time_s)
        texts = (f"{cell:.9g}" if isinstance(cell, float) else cell for cell in cells)
        self._writer.writerow((timestamp(epoch_s), f"{time_s:.6f}", *texts, note))


def log(
    target: Target, out: Path, stream: bool, every_s: float, seconds: float | None, overwrite: bool
) -> None:
    with Master(target) as master:
        # No file is made, or emptied, until the unit is known to be there and able.
        read_live(master)
        values = read_settings(master, schema.PULSES_PER_REV + 1)
        register = stream_register(master, values) if stream else None
        with new_file(out, overwrite) as file, ending_on_signals(seconds) as ending:
            table = Table(file, _STREAMED if stream else _POLLED, ending)
            if seconds is None:
                _say(f"logging to {out}; Ctrl-C ends it")
            if register is None:
                _log_polls(master, table, every_s, ending)
            else:
                try:
                    _log_stream(master, register, values, table, ending)
                finally:
                    stop_stream(master, register)
    _say(f"{out}: readings {table.readings}, gaps {table.gaps}")


def _log_polls(master: Master, table: Table, every_s: float, ending: Ending) -> None:
    for live in poll(lambda: read_live(master), every_s, ending):
        if isinstance(live, UtachError):
            table.mark_gap(live, ending.elapsed_s)
        else:
            cells = [getattr(live, name) for name in _POLLED]
            table.add(cells, ending.elapsed_s, "; ".join(live.faults))


def _log_stream(
    master: Master, register: int, values: list[int], table: Table, ending: Ending
) -> None:
    while not ending.reached:
        try:
            master.write(register, [START])
            _record(master, values[schema.PULSES_PER_REV], table, ending)
        except UtachError as error:
            table.mark_gap(error, ending.elapsed_s)
            ending.sleep_until(ending.elapsed_s + RETRY_S)


def _record(master: Master, pulses_per_rev: int, table: Table, ending: Ending) -> None:
    """Frames carry no time, so those of one look are spread over the time since the last."""
    decoder = Decoder(master.address)
    rpm_per_hz = 60 / pulses_per_rev if pulses_per_rev else 1
    heard_s = looked_s = ending.elapsed_s
    while not ending.reached:
        found = list(decoder.feed(master.listen()))
        now_s = ending.elapsed_s
        for number, hz in enumerate(found, 1):
            time_s = looked_s + (now_s - looked_s) * number / len(found)
            if hz is None:
                table.mark_gap("damaged bytes: check the wiring and the termination", time_s)
            else:
                table.add((hz, hz * rpm_per_hz), time_s)
                heard_s = now_s
        if looked_s - heard_s > _SILENT_S:
            raise UtachError("the stream fell silent: check the unit's power and wiring")
        looked_s = now_s


def _say(text: str) -> None:
    with suppress(OSError):  # a terminal that has closed must not end the log
        print(text, file=sys.stderr)
