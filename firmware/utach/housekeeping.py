"""What is never urgent: the watchdog, the heartbeat, storing, and commands."""

from micropython import const

from utach import heap, last_run
from utach.status import (
    CLEAR_EVENTS,
    CLEAR_HIGHEST,
    CLEAR_LATCHES,
    CLEAR_TRACE,
    FACTORY_SETTINGS,
    FAULT_CHANGE_FAILED,
    RESET_REQUESTED,
    RESTART,
    ZERO_COUNTERS,
)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from utach.hardware import Hardware
    from utach.measure.reading import Reading
    from utach.recorder.recorder import Recorder
    from utach.settings import Settings
    from utach.status import Status
    from utach.storage.store import Store

_HEARTBEAT_MS = const(100)
_WRAP = const(0x3FFFFFFF)


class Housekeeper:
    def __init__(
        self,
        hardware: "Hardware",
        settings: "Settings",
        reading: "Reading",
        status: "Status",
        store: "Store",
        recorder: "Recorder",
        claim_bus: "Callable[[], bool]",
        stop_for: "Callable[[Callable[[], None]], None]",
        clear_latches: "Callable[[], None]",
    ) -> None:
        self._hardware = hardware
        self._settings = settings
        self._reading = reading
        self._status = status
        self._store = store
        self._store_step = store.step
        self._recorder = recorder
        self._trip_step = recorder.store.step
        self._left_garbage = self._settings_turn = False
        self._claim_bus = claim_bus
        self._stop_for = stop_for
        self._clear_latches = clear_latches
        self._second_ms = hardware.clock.ticks_ms()

    def poll(self, _now_us: int) -> None:
        """Once in a round of chores, so only a loop that does them all feeds the watchdog."""
        hardware = self._hardware
        status = self._status
        hardware.system.feed_watchdog()
        now_ms = hardware.clock.ticks_ms()
        into_second_ms = (now_ms - self._second_ms) & _WRAP
        if into_second_ms >= 1000:
            status.uptime_s += into_second_ms // 1000
            self._second_ms = (now_ms - into_second_ms % 1000) & _WRAP
            self._reading.pulses.carry()
            self._reading.position.carry()
        hardware.pins.set_led(into_second_ms < _HEARTBEAT_MS)
        self._keep_stored(now_ms)
        if status.commands:
            self._obey(status.commands)

    def _keep_stored(self, now_ms: int) -> None:
        trips = self._recorder.store
        settings_due = self._store.due(now_ms) and not trips.holds_up_settings()
        trip_due = trips.due(now_ms)
        if settings_due or trip_due:
            # They take turns, as one may wait for the other, and two erases must not join up.
            self._settings_turn = not trip_due or (settings_due and not self._settings_turn)
            self._write(self._store_step if self._settings_turn else self._trip_step)
            self._note_change()
        elif self._left_garbage and not trips.trip_is_under_way() and self._claim_bus():
            self._left_garbage = False
            self._stop_for(heap.take_stock)
            self._stop_for(heap.make_ample_room)

    def _write(self, step: "Callable[[], None]") -> None:
        if step is self._trip_step and not self._hardware.files:
            step()  # which allocates nothing, and so never stops the loop
            return
        self._left_garbage = True
        if not self._hardware.files:
            heap.allocating(step)
        elif self._claim_bus():  # flash stops the CPU, so the driver must be off
            self._stop_for(step)

    def _note_change(self) -> None:
        status = self._status
        unstored = status.stored_revision != self._settings.revision
        failed = bool(status.faults & FAULT_CHANGE_FAILED)  # which a second crash must not hide
        last_run.note_change(self._hardware.system, unstored or failed)

    def _obey(self, commands: int) -> None:
        reading = self._reading
        status = self._status
        status.commands = commands & 1 << RESTART  # which may have to wait
        if commands >> CLEAR_HIGHEST & 1:
            reading.highest.clear()
            status.longest_pass_us = status.longest_stall_ms = 0
        if commands >> CLEAR_LATCHES & 1:
            self._clear_latches()
            self._store.repair(False)
            status.set_fault(FAULT_CHANGE_FAILED, False)
            self._note_change()
        if commands >> ZERO_COUNTERS & 1:
            reading.pulses.clear()
            reading.position.clear()
        if commands >> CLEAR_TRACE & 1:
            self._recorder.clear_trace()
        if commands >> CLEAR_EVENTS & 1:
            self._recorder.clear_events()
        if commands >> FACTORY_SETTINGS & 1:
            self._settings.restore_built_in()
            self._store.repair(True)
        if commands >> RESTART & 1 and self._store.settled() and self._claim_bus():
            self._hardware.system.restart(RESET_REQUESTED)
