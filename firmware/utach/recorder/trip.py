"""The last trip: which relay closed first, and how far and how fast the speed rose."""

from micropython import const

from utach import schema
from utach.buffers import put_long
from utach.modbus.values import put_float
from utach.number import Number
from utach.recorder import layout

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

    from utach.measure.reading import Reading
    from utach.outputs.relays import Relays
    from utach.recorder.events import EventLog
    from utach.recorder.memory import KeptRegisters
    from utach.recorder.store import TripStore
    from utach.status import Status

_CALM_MS = const(1000)
_HOVERING_LEVEL = const(1_050_000)  # a trip is not over while the speed stays above this,
_HOVERING_MS = const(60_000)  # unless it stays there this long
_FLOAT_BIAS = const(127 + 23)
_WRAP = const(0x3FFFFFFF)


class LastTrip:
    def __init__(
        self,
        kept: "KeptRegisters",
        log: "EventLog",
        store: "TripStore",
        reading: "Reading",
        status: "Status",
        relays: "Relays",
    ) -> None:
        self._state = kept.long(layout.TRIP_STATE)  # a restart does not end a trip
        self._trip_relays = 0
        self._unstored = False
        self._store = store
        self._kept = kept
        self._log = log
        self._reading = reading
        self._status = status
        self._relays = relays
        self._racing_relays = 0  # the trip relays that close when the shaft runs away
        self._noted = 0  # the relays whose first closing is kept
        self._speed = Number()
        self._figures = bytearray(2 * (layout.TRIP_FAULTS - layout.TRIP_PEAK))
        self._peak_level = self._rose_from = 0
        self._to_peak_ms = kept.long(layout.TRIP_TO_PEAK_MS)
        self._acceleration = kept.long(layout.TRIP_ACCELERATION) if self._state else 0
        self._began_ms = (log.stamped_ms - self._to_peak_ms) & _WRAP
        self._rose_ms = self._raced_ms = log.stamped_ms
        status.trip_relay = kept.word(layout.TRIP_EVENT + layout.EVENT_WHAT) & 0xFF
        self._recall(status.trip_speed, layout.TRIP_EVENT + layout.EVENT_SPEED)
        self._recall(status.trip_peak, layout.TRIP_PEAK)
        for relay in range(schema.RELAY_COUNT):
            self._noted |= (kept.word(_first_closing(relay) + layout.EVENT_WHAT) > 0) << relay

    def configure(self, values: "array[int]") -> None:
        self._trip_relays = self._racing_relays = 0
        self._peak_level = self._rose_from = 0  # the rated speed may be another
        for relay in range(schema.RELAY_COUNT):
            first = schema.RELAYS + relay * schema.RELAY_STRIDE
            mode = values[first + schema.MODE]
            if (
                relay + 1 == values[schema.TRACE_RELAY]
                or mode in (schema.ACCELERATION, schema.FAULT)
                or (mode == schema.OVER and values[first + schema.SETPOINT] > schema.RATED)
                or (mode != schema.UNDER and values[first + schema.LATCH])
            ):
                self._trip_relays |= 1 << relay
            if mode in (schema.OVER, schema.ACCELERATION):
                self._racing_relays |= 1 << relay

    def is_news(self, bit: int) -> bool:
        """A restart at standstill, or with a latch or a fault, must not replace the last trip."""
        relays = self._relays
        return bool(bit & relays.acting & (relays.been_open | self._racing_relays))

    def note_closing(self, relay: int) -> None:
        """The log's newest event is the closing of this relay, counted from 0."""
        bit = 1 << relay
        if self._state == layout.TRIP_OVER:
            if not self.is_news(bit & self._trip_relays):
                return
            self._begin(relay)
        if not self._noted & bit:
            self._noted |= bit
            self._kept.put(_first_closing(relay), self._log.entry)

    def follow(self, now_ms: int, peak_level: int) -> None:
        """Take the highest level since the last call."""
        acceleration = self._reading.acceleration
        if self._state == layout.TRIP_OVER:
            # The steepest part of a load rejection comes before the trip.
            self._acceleration = max(self._acceleration, acceleration) if acceleration > 0 else 0
            return
        relays = self._relays
        if relays.acting & self._trip_relays & self._racing_relays:
            self._raced_ms = now_ms
            self._enter(layout.TRIP_UNDER_WAY)
        calm_ms = (now_ms - self._raced_ms) & _WRAP
        if self._state == layout.TRIP_UNDER_WAY:
            self._note_figures(now_ms, peak_level, acceleration)
            if (now_ms - self._rose_ms) & _WRAP > _CALM_MS:
                self._store.new_figures |= self._unstored
                self._unstored = False
                if calm_ms > _CALM_MS:
                    self._enter(layout.TRIP_HELD)
        elif not relays.closed & self._trip_relays and calm_ms > (
            _CALM_MS if peak_level < _HOVERING_LEVEL else _HOVERING_MS
        ):
            self._enter(layout.TRIP_OVER)
            self._acceleration = 0

    def clear(self) -> None:
        status = self._status
        self._kept.wipe(layout.TRIP_STATE, layout.KEPT_LATCHES)
        self._kept.wipe(layout.TRIP_EVENT, layout.TRACE_EVENT)
        self._acceleration = status.trip_relay = 0
        status.trip_speed.clear()
        status.trip_peak.clear()
        self._state = layout.TRIP_OVER
        self._store.new_figures = True

    def _begin(self, relay: int) -> None:
        kept = self._kept
        log = self._log
        status = self._status
        kept.put(layout.TRIP_EVENT, log.entry)
        kept.put_long(layout.TRIP_FAULTS, status.faults)
        kept.wipe(layout.FIRST_CLOSINGS, layout.RING)
        self._enter(layout.TRIP_UNDER_WAY)
        status.trip_relay = relay + 1
        status.trip_speed.copy(log.speed)
        status.trip_peak.copy(log.speed)
        self._began_ms = self._rose_ms = self._raced_ms = log.stamped_ms
        self._noted = self._to_peak_ms = self._peak_level = self._rose_from = 0
        self._keep_figures()
        self._store.new_figures = True

    def _note_figures(self, now_ms: int, peak_level: int, acceleration: int) -> None:
        changed = acceleration > self._acceleration
        if changed:
            self._acceleration = acceleration
        if peak_level > self._peak_level:
            self._peak_level = peak_level
            self._log.to_speed(self._speed, peak_level)
            if self._speed.exceeds(self._status.trip_peak):
                self._status.trip_peak.copy(self._speed)
                self._to_peak_ms = (now_ms - self._began_ms) & _WRAP
                changed = True
            if peak_level - self._rose_from > peak_level >> 10:  # more than noise
                self._rose_from = peak_level
                self._rose_ms = now_ms
        if changed:
            self._keep_figures()

    def _keep_figures(self) -> None:
        figures = self._figures
        put_float(figures, 0, self._status.trip_peak, False)
        put_long(figures, 4, self._to_peak_ms)
        put_long(figures, 8, self._acceleration)
        self._kept.put(layout.TRIP_PEAK, figures)
        self._unstored = True

    def _enter(self, state: int) -> None:
        if state != self._state:
            self._state = state
            self._kept.put_long(layout.TRIP_STATE, state)

    def _recall(self, target: Number, register: int) -> None:
        """Read a float32."""
        high = self._kept.word(register)
        if high:
            mantissa = (high & 0x7F | 0x80) << 16 | self._kept.word(register + 1)
            target.set(mantissa, 1, 1, (high >> 7) - _FLOAT_BIAS)


def _first_closing(relay: int) -> int:
    return layout.FIRST_CLOSINGS + relay * layout.EVENT_SIZE
