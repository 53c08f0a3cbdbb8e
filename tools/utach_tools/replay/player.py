"""Plays a recording into the simulated board's inputs, and tabulates what the unit reads."""

import math
from collections.abc import Iterator, Sequence
from itertools import chain

import numpy as np

from utach import schema
from utach.measure.reading import CLOCKWISE, COUNTER_CLOCKWISE, UNKNOWN, Counter, to_view
from utach.number import Number
from utach_tools.client.faults import fault_names
from utach_tools.errors import UtachError
from utach_tools.replay.history import History
from utach_tools.replay.pacer import Pacer
from utach_tools.replay.recording import HIGH_AT_START_NS, Recording, Request
from utach_tools.replay.stretch import RecordedSine
from utach_tools.sim.output_stage import analog_output
from utach_tools.virtual.board import SimulatedBoard
from utach_tools.virtual.wiring import Wiring
from utach_tools.virtual.wiring.square import Recorded

_COLUMNS = "time_s,frequency_hz,rpm,direction,pulses,position,relays"
_DETAIL_COLUMNS = "fast_hz,analog_{unit},faults,stray,missed"
_DIRECTIONS = {UNKNOWN: "none", CLOCKWISE: "cw", COUNTER_CLOCKWISE: "ccw"}
_TIME_STEP_NS = 1000  # the last place of time_s


def settings_for(request: Request, settings: Sequence[int]) -> list[int]:
    """A sine switches the default input mode to one that sees it."""
    values = list(settings)
    if request.sine is not None and values[schema.INPUT_MODE] == schema.SQUARE:
        values[schema.INPUT_MODE] = schema.BOTH if request.square else schema.SINE
    if values[schema.PROFILE] == schema.CT03:
        raise UtachError(
            "profile ct03 ignores the sine and the square input, which a recording feeds: "
            "choose a speed profile"
        )
    if request.square and values[schema.INPUT_MODE] == schema.SINE:
        raise UtachError(
            'input.mode = "sine" ignores the square input, which --a feeds: '
            "name the channel with --sine, or choose another mode"
        )
    return values


class Player:
    """The unit is switched on as the recording begins."""

    def __init__(
        self, recording: Recording, sine: RecordedSine | None, settings: Sequence[int]
    ) -> None:
        wiring, edges_ns = Wiring(), list(recording.channels)
        if edges_ns:
            wiring.square.play(HIGH_AT_START_NS, *(Recorded(np.asarray(c)) for c in edges_ns))
        if sine:
            wiring.voltages[0] = sine
            edges_ns.append(sine.stirs_ns())
        self._recording = recording
        self._board = SimulatedBoard(settings, wiring)
        self.history = History(self._board, recording.start_ns, recording.duration_ns)
        self._pacer = Pacer(self._board, edges_ns, self.history.note_pass)

    @property
    def done(self) -> float:
        return self._board.now_ns / self._recording.duration_ns

    def lines(self, every_ns: int, detail: bool) -> Iterator[str]:
        """Yield the CSV. Rows fall on multiples of `every_ns` of the file's time, and its end."""
        unit = analog_output(self._board.unit.settings.values, 0)[1].lower()
        yield f"{_COLUMNS},{_DETAIL_COLUMNS.format(unit=unit)}" if detail else _COLUMNS
        start_ns, end_ns = self._recording.start_ns, self._recording.duration_ns
        cells = ""
        regular = range(every_ns - start_ns % every_ns, end_ns - _TIME_STEP_NS, every_ns)
        for time_ns in chain(regular, [end_ns]):
            if self._pacer.run_until(time_ns):
                cells = f"{self._cells()},{self._detail_cells()}" if detail else self._cells()
            yield f"{(start_ns + time_ns) / 1e9:.6f},{cells}"

    def _cells(self) -> str:
        board = self._board
        reading = board.unit.reading
        rpm = Number()
        to_view(rpm, reading.hz, schema.VIEW_RPM, board.unit.settings.values)
        position = (_count(reading.position) ^ 1 << 31) - (1 << 31)
        relays = f"{board.wiring.relays:07b}"[::-1]
        return (
            f"{_decimal(reading.hz)},{_decimal(rpm)},{_DIRECTIONS[reading.direction]},"
            f"{_count(reading.pulses)},{position},{relays}"
        )

    def _detail_cells(self) -> str:
        unit = self._board.unit
        reading = unit.reading
        output, _ = analog_output(unit.settings.values, unit.status.analog_code)
        faults = "; ".join(fault_names(unit.status.faults))
        return (
            f"{_decimal(reading.fast_hz)},{output:.3f},{faults},"
            f"{_count(reading.stray)},{_count(reading.missed)}"
        )


def _count(counter: Counter) -> int:
    counter.carry()
    return counter.high << 16 | counter.low


def _decimal(number: Number) -> str:
    return f"{math.ldexp(number.mantissa, number.exponent):.9g}"
