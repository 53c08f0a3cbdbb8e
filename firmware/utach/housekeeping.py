"""What is never urgent: the watchdog, the heartbeat, storing settings, and commands."""

from micropython import const

from utach import heap
from utach.status import (
    CLEAR_HIGHEST,
    CLEAR_LATCHES,
    FACTORY_SETTINGS,
    RESET_REQUESTED,
    RESTART,
    ZERO_COUNTERS,
)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from utach.hardware import Hardware
    from utach.storage.store import Store
    from utach.unit import Unit

_HEARTBEAT_MS = const(100)
_WRAP = const(0x3FFFFFFF)


class Housekeeper:
    def __init__(self, unit: "Unit", hardware: "Hardware", store: "Store") -> None:
        self._unit = unit
        self._hardware = hardware
        self._store = store
        self._store_step = store.step
        self._second_ms = hardware.clock.ticks_ms()

    def poll(self, _now_us: int) -> None:
        """The last chore of the round, so only a loop that does them all feeds the watchdog."""
        unit = self._unit
        hardware = self._hardware
        hardware.system.feed_watchdog()
        now_ms = hardware.clock.ticks_ms()
        into_second_ms = (now_ms - self._second_ms) & _WRAP
        if into_second_ms >= 1000:
            unit.status.uptime_s += into_second_ms // 1000
            self._second_ms = (now_ms - into_second_ms % 1000) & _WRAP
            unit.reading.pulses.carry()
            unit.reading.position.carry()
        hardware.pins.set_led(into_second_ms < _HEARTBEAT_MS)
        if self._store.due(now_ms):
            if not hardware.files:
                heap.allocating(self._store_step)
            elif unit.server.claim():  # flash stalls the CPU, so the driver must be off
                heap.allocating(self._store_step)
                hardware.system.feed_watchdog()
                unit.note_stall()
        if unit.status.commands:
            self._obey(unit.status.commands)

    def _obey(self, commands: int) -> None:
        unit = self._unit
        unit.status.commands = commands & 1 << RESTART  # which may have to wait
        if commands >> CLEAR_HIGHEST & 1:
            unit.reading.highest.clear()
            unit.status.longest_pass_us = unit.status.longest_stall_ms = 0
        if commands >> CLEAR_LATCHES & 1:
            unit.relays.clear_latches()
            unit.gauge.clear_fault()
            self._store.repair(False)
        if commands >> ZERO_COUNTERS & 1:
            unit.reading.pulses.clear()
            unit.reading.position.clear()
        if commands >> FACTORY_SETTINGS & 1:
            unit.settings.restore_built_in()
            self._store.repair(True)
        if commands >> RESTART & 1 and self._store.settled() and unit.server.claim():
            self._hardware.system.restart(RESET_REQUESTED)
