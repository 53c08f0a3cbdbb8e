"""`utach log`."""

from dataclasses import dataclass
from pathlib import Path

from utach_tools.client.ending import Ending, ending_on_signals
from utach_tools.client.live import Live, has_restarted, read_live, require_0_2
from utach_tools.client.master import Master, Target
from utach_tools.client.output import say
from utach_tools.client.polling import RETRY_S, poll
from utach_tools.client.registers import read_settings
from utach_tools.client.report import crash_of, reset_text
from utach_tools.client.stream import START, Decoder, stop_stream, stream_register
from utach_tools.client.table import Table, open_table
from utach_tools.config.scale import Scale
from utach_tools.errors import UtachError

_STREAMED = ("frequency_hz", "rpm")
_POLLED = (*_STREAMED, "direction", "pulses", "position", "relays", "percent", "current_a")
_DETAILS = ("rate", "total", "acceleration_percent_s", "stray", "missed")
_KNOWN_FROM_THE_START = ("pulses", "position", "relays", "total", "stray", "missed")
_UNKNOWN = "speed not yet known"
_SILENT_S = 2.0  # longer than the pause that a stray byte gives the stream


@dataclass(frozen=True)
class Request:
    out: Path
    stream: bool
    in_detail: bool
    every_s: float
    seconds: float | None
    overwrite: bool
    append: bool


def log(target: Target, wanted: Request) -> None:
    columns = _STREAMED if wanted.stream else _POLLED + (_DETAILS if wanted.in_detail else ())
    with Master(target) as master:
        # No file is made, or emptied, until the unit is known to be there and able.
        values = read_settings(master)
        if wanted.in_detail:
            require_0_2(master, "--detail")
        register = stream_register(master, values) if wanted.stream else None
        live = read_live(master)
        with (
            ending_on_signals(wanted.seconds) as ending,
            open_table(wanted.out, columns, ending, wanted.overwrite, wanted.append) as table,
        ):
            if wanted.seconds is None:
                say(f"logging to {wanted.out}; Ctrl-C ends it")
            logger = _Logger(master, Scale.of(values), live, table, ending)
            if register is None:
                logger.log_polls(wanted.every_s, wanted.in_detail)
            else:
                try:
                    logger.log_stream(register)
                finally:
                    stop_stream(master, register)
    say(f"{wanted.out}: readings {table.readings}, gaps {table.gaps}")


class _Logger:
    def __init__(
        self, master: Master, scale: Scale, live: Live, table: Table, ending: Ending
    ) -> None:
        self._master = master
        self._scale = scale
        self._table = table
        self._ending = ending
        self._last = live
        self._last_s = 0.0

    def log_polls(self, every_s: float, in_detail: bool) -> None:
        table, ending = self._table, self._ending
        for live in poll(lambda: self._read(in_detail), every_s, ending):
            if isinstance(live, UtachError):
                table.mark_gap(live, ending.elapsed_s)
            else:
                cells = [self._cell(live, name) for name in table.columns]
                notes = live.faults if live.speed_known else [_UNKNOWN, *live.faults]
                table.add(cells, ending.elapsed_s, notes)

    def log_stream(self, register: int) -> None:
        ending = self._ending
        is_ready = self._last.speed_known
        while not ending.reached:
            try:
                if is_ready or self._await_speed():
                    self._master.write(register, [START])
                    self._record_frames()
            except UtachError as error:
                is_ready = False
                self._table.mark_gap(error, ending.elapsed_s)
                ending.sleep_until(ending.elapsed_s + RETRY_S)

    def _read(self, in_detail: bool = False) -> Live:
        live = read_live(self._master, in_detail)
        read_s = self._ending.elapsed_s
        if has_restarted(self._last, live, read_s - self._last_s):
            self._table.note(f"unit restarted ({reset_text(live, crash_of(self._master, live))})")
        self._last, self._last_s = live, read_s
        return live

    def _cell(self, live: Live, name: str) -> object:
        """A unit reads 0 until it knows the speed, which a plot would show as a stop."""
        is_known = live.speed_known or name in _KNOWN_FROM_THE_START
        is_unscaled = name in ("rate", "total") and self._scale.rate_per_hz is None
        return getattr(live, name) if is_known and not is_unscaled else None

    def _await_speed(self) -> bool:
        """A frame cannot say that its 0 means unknown. Return False if the log ends first."""
        ending = self._ending
        if self._read().speed_known:
            return True
        self._table.add_blank(ending.elapsed_s, _UNKNOWN)
        while not ending.reached:
            ending.sleep_until(ending.elapsed_s + RETRY_S)
            if self._read().speed_known:
                return True
        return False

    def _record_frames(self) -> None:
        """Frames carry no time, so those of one look are spread over the time since the last."""
        table, ending = self._table, self._ending
        decoder = Decoder(self._master.address)
        rpm_per_hz = float(self._scale.rpm_per_hz or 1)
        heard_s = looked_s = ending.elapsed_s
        while not ending.reached:
            found = list(decoder.feed(self._master.listen()))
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
