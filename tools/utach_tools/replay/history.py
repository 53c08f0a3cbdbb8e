"""What happened between the rows too: kept for the summary and the plot."""

import math
from dataclasses import dataclass

from utach import schema
from utach_tools.config.scale import Scale
from utach_tools.virtual.board import SimulatedBoard

_SLOTS = 2000  # of time, each narrower than a pixel of the plot


@dataclass(frozen=True, slots=True)
class Change:
    time_s: float
    on: bool
    fast_hz: float | None  # None before the speed is known


@dataclass(slots=True)
class Slot:
    """It keeps the extremes of the fast reading, so that no short peak is lost."""

    time_s: float
    lowest_hz: float
    highest_hz: float
    averaged_hz: float


class History:
    """Times are the file's. A relay is on while it is energised, and a fault while it shows."""

    def __init__(self, board: SimulatedBoard, start_ns: int, duration_ns: int) -> None:
        self.settings = board.unit.settings.values
        self.start_s, self.end_s = start_ns / 1e9, (start_ns + duration_ns) / 1e9
        scale = Scale.of(self.settings)
        self.unit, rated = next(iter(scale.rated.items()))  # the one that the owner thinks in
        self.per_hz = float(rated / scale.rated_hz)
        self.slot_s = duration_ns / _SLOTS / 1e9
        self.slots: list[Slot] = []  # from the first reading on
        self.relays: list[list[Change]] = [[] for _ in range(schema.RELAY_COUNT)]
        self.faults: dict[int, list[Change]] = {}
        self._board = board
        self._relays = self._faults = 0

    def note_pass(self) -> None:
        board = self._board
        reading, faults, relays = board.unit.reading, board.unit.status.faults, board.wiring.relays
        time_s = self.start_s + board.now_ns / 1e9
        fast_hz = math.ldexp(reading.fast_hz.mantissa, reading.fast_hz.exponent)
        if relays != self._relays or faults != self._faults:
            known_hz = None if reading.ceiling else fast_hz
            for bit in _bits(relays ^ self._relays):
                self.relays[bit].append(Change(time_s, bool(relays >> bit & 1), known_hz))
            for bit in _bits(faults ^ self._faults):
                change = Change(time_s, bool(faults >> bit & 1), known_hz)
                self.faults.setdefault(1 << bit, []).append(change)
            self._relays, self._faults = relays, faults
            board.wiring.relay_changes.clear()
        if reading.ceiling:
            return  # the speed is not known yet
        if not self.slots or time_s >= self.slots[-1].time_s + self.slot_s:
            self.slots.append(Slot(time_s, fast_hz, fast_hz, 0))
        slot = self.slots[-1]
        slot.lowest_hz = min(slot.lowest_hz, fast_hz)
        slot.highest_hz = max(slot.highest_hz, fast_hz)
        slot.averaged_hz = math.ldexp(reading.hz.mantissa, reading.hz.exponent)


def _bits(mask: int) -> list[int]:
    return [bit for bit in range(mask.bit_length()) if mask >> bit & 1]
