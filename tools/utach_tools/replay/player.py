"""Plays a recording into the simulated board's square inputs, and tabulates what the unit reads."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from utach import schema
from utach.measure.reading import CLOCKWISE, COUNTER_CLOCKWISE, UNKNOWN, Counter, to_view
from utach.number import Number
from utach_tools.errors import UtachError
from utach_tools.replay.recording import HIGH_AT_START_NS, Recording
from utach_tools.virtual.board import SimulatedBoard
from utach_tools.virtual.wiring import Wiring
from utach_tools.virtual.wiring.square import Recorded

COLUMNS = "time_s,frequency_hz,rpm,direction,pulses,position,relays"

_DIRECTIONS = {UNKNOWN: "none", CLOCKWISE: "cw", COUNTER_CLOCKWISE: "ccw"}
_TIME_STEP_NS = 1000  # the last place of time_s


def play(recording: Recording, settings: Sequence[int], every_ns: int) -> Iterator[str]:
    """Yield the lines of the CSV. The unit is switched on as the recording begins."""
    if settings[schema.PROFILE] == schema.CT03 or settings[schema.INPUT_MODE] == schema.SINE:
        raise UtachError(
            "these settings ignore the square input, which a recording feeds: "
            'choose a speed profile and input.mode = "square"'
        )
    wiring = Wiring()
    wiring.square.play(HIGH_AT_START_NS, *(Recorded(np.asarray(c)) for c in recording.channels))
    board = SimulatedBoard(settings, wiring)
    yield COLUMNS
    for time_ns in range(every_ns, recording.duration_ns - _TIME_STEP_NS, every_ns):
        yield _row(board, time_ns)
    yield _row(board, recording.duration_ns)


def _row(board: SimulatedBoard, time_ns: int) -> str:
    board.run_until(time_ns)
    board.wiring.relay_changes.clear()
    reading = board.unit.reading
    rpm = Number()
    to_view(rpm, reading.hz, schema.VIEW_RPM, board.unit.settings.values)
    position = (_count(reading.position) ^ 1 << 31) - (1 << 31)
    relays = f"{board.wiring.relays:07b}"[::-1]
    return (
        f"{time_ns / 1e9:.6f},{_decimal(reading.hz)},{_decimal(rpm)},"
        f"{_DIRECTIONS[reading.direction]},{_count(reading.pulses)},{position},{relays}"
    )


def _count(counter: Counter) -> int:
    counter.carry()
    return counter.high << 16 | counter.low


def _decimal(number: Number) -> str:
    return f"{math.ldexp(number.mantissa, number.exponent):.9g}"
