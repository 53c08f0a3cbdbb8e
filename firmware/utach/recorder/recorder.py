"""Turns what happens in the unit into events, the last trip and the trace."""

from array import array

from micropython import const

from utach import schema
from utach.recorder import layout
from utach.recorder.events import EventLog
from utach.recorder.memory import KeptRegisters
from utach.recorder.page import RecorderPage
from utach.recorder.store import TripStore
from utach.recorder.trace import Trace
from utach.recorder.trip import LastTrip

TYPE_CHECKING = False
if TYPE_CHECKING:
    from utach.hardware import Clock
    from utach.measure.reading import Reading
    from utach.outputs.relays import Relays
    from utach.status import Status
    from utach.storage.sharing import SlotPair

_HOUR_MS = const(3_600_000)
_WRAP = const(0x3FFFFFFF)


class Recorder:
    def __init__(
        self,
        clock: "Clock",
        memory: bytearray,
        values: "array[int]",
        reading: "Reading",
        status: "Status",
        relays: "Relays",
        slots: "SlotPair",
        slots_stall: bool,
        trace_points: int = 1001,
    ) -> None:
        """`memory` outlives a reset, and `slots` a power cut. Restores the latches."""
        self._clock = clock
        self._status = status
        self._relays = relays
        self._values = array("i", values)  # as last applied, and so on the scale of the levels
        self._kept = kept = KeptRegisters(memory)
        self.store = TripStore(slots, slots_stall, kept, reading, status)
        self._log = log = EventLog(clock, kept, self._values, reading)
        self._trip = LastTrip(kept, log, self.store, reading, status, relays)
        self._trace = Trace(kept, reading, trace_points)
        self.page = RecorderPage(kept, log, self._trace, values)
        self._closed = self._faults = 0
        self._rescaled = False
        self._latches = kept.long(layout.KEPT_LATCHES)
        status.latched = self._latches * values[schema.KEEP_LATCHES]
        self._add_now(layout.STARTED, status.reset_cause)
        if self.store.found_damage:
            log.add(layout.TRIP_DAMAGED, 0)

    def configure(self, values: "array[int]") -> None:
        if values != self._values:
            changed = [n for n in range(len(values)) if values[n] != self._values[n]]
            for index in changed:
                self._values[index] = values[index]
            if len(changed) == 1:
                self._add_now(layout.SETTING_CHANGED, changed[0])
            else:
                self._add_now(layout.SETTINGS_CHANGED, len(changed))
        self._rescaled = True  # until the next poll, levels may be on another rated speed's scale
        self._trip.configure(values)
        self._trace.configure(values)
        self._keep_latches()

    def poll(self, now_us: int) -> None:
        peak_level = 0 if self._rescaled else self._relays.peak_level
        self._rescaled = False
        self._relays.peak_level = 0
        self._trace.follow(now_us, peak_level)
        now_ms = self._clock.ticks_ms()
        self._trip.follow(now_ms, peak_level)
        if (now_ms - self._log.stamped_ms) & _WRAP > _HOUR_MS:
            self._log.tick()

    def note_changes(self, now_us: int) -> None:
        """Call it once the pins are set. A fault comes before the relay that it closes."""
        self._keep_latches()
        log = self._log
        log.stamp()
        faults = self._status.faults
        changed = faults ^ self._faults
        self._faults = faults
        bit = 0
        while changed >> bit:
            if changed >> bit & 1:
                log.add(layout.FAULT_CAME if faults >> bit & 1 else layout.FAULT_WENT, bit)
            bit += 1
        closed = self._relays.closed
        changed = closed ^ self._closed
        self._closed = closed
        relay = 0
        while changed >> relay:
            if changed >> relay & 1:
                if closed >> relay & 1:
                    self._note_closing(relay, now_us)
                else:
                    log.add(layout.RELAY_OPENED, relay + 1)
            relay += 1

    def clear_trace(self) -> None:
        self._trace.clear()
        self._kept.wipe(layout.TRACE_EVENT, layout.FIRST_CLOSINGS)

    def clear_events(self) -> None:
        self._trip.clear()
        self._kept.wipe(layout.TRACE_EVENT, layout.RING_END)
        self._add_now(layout.EVENTS_CLEARED, 0)

    def _add_now(self, kind: int, subject: int) -> None:
        self._log.stamp()
        self._log.add(kind, subject)

    def _note_closing(self, relay: int, now_us: int) -> None:
        self._log.add(layout.RELAY_CLOSED, relay + 1)
        self._trip.note_closing(relay)
        is_trigger = relay + 1 == self._values[schema.TRACE_RELAY]
        if is_trigger and self._trip.is_news(1 << relay) and not self._trace.triggered:
            self._trace.trigger(now_us)
            self._kept.put(layout.TRACE_EVENT, self._log.entry)

    def _keep_latches(self) -> None:
        latches = self._status.latched * self._values[schema.KEEP_LATCHES]
        if latches != self._latches:
            self._latches = latches
            self._kept.put_long(layout.KEPT_LATCHES, latches)
            self.store.new_latches = True
