"""Wires the parts together, and is the one loop."""

from micropython import const

from utach import schema
from utach.drivers.hd44780 import Hd44780
from utach.drivers.mcp4725 import Mcp4725
from utach.drivers.shared_bus import SharedBus
from utach.measure.choice import kind_of, make_gauge
from utach.measure.reading import Reading
from utach.modbus.server import Server
from utach.outputs.analog import AnalogOutput
from utach.outputs.relays import Relays
from utach.panel.front import Panel
from utach.settings import Settings
from utach.status import (
    CLEAR_HIGHEST,
    CLEAR_LATCHES,
    FACTORY_SETTINGS,
    RESET_REQUESTED,
    RESTART,
    ZERO_COUNTERS,
    Status,
)
from utach.storage.store import Store, open_slots

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence

    from utach.drivers.contracts import Part
    from utach.hardware import Hardware

_HEARTBEAT_MS = const(100)
_WRAP = const(0x3FFFFFFF)


class Unit:
    def __init__(self, hardware: "Hardware", built_in: "Sequence[int]" = schema.DEFAULTS) -> None:
        self.settings = settings = Settings(built_in, hardware.limits)
        self.reading = reading = Reading()
        self.status = status = Status(hardware.system.reset_cause)
        self._hardware = hardware
        self._clock = clock = hardware.clock
        self._relays = Relays(clock, hardware.pins, reading, status)
        self._analog = AnalogOutput(reading, status)
        self._panel = Panel(clock, hardware.pins, settings, reading, status)
        parts: list[Part] = [Mcp4725(status), Hd44780(self._panel.text, status, clock.ticks_us())]
        self._store = Store(open_slots(hardware, parts), settings, status)
        self._server = Server(clock, hardware.line, settings, reading, status)
        self._kind = kind_of(settings.values)
        self._gauge = make_gauge(self._kind, hardware, reading, status)
        self._configure()
        i2c = SharedBus(hardware.i2c, parts).poll
        self._chores: tuple[Callable[[int], None], ...] = (
            self._publish,
            i2c,
            self._panel.poll,
            i2c,
        )
        self._chores += (self._follow_reading, i2c, self._keep_house, i2c)
        self._chore = 0
        self._second_ms = clock.ticks_ms()
        self._began_us = clock.ticks_us()

    def step(self) -> None:
        """One pass: all that is urgent, then one chore. Only a change of settings allocates."""
        now_us = self._clock.ticks_us()
        pass_us = (now_us - self._began_us) & _WRAP
        self._began_us = now_us
        if pass_us > self.status.longest_pass_us:
            self.status.longest_pass_us = pass_us
        self._gauge.update(now_us)
        self._relays.update(now_us)
        self._server.poll(now_us)
        if self._revision != self.settings.revision and self._server.claim():
            self._configure()
            self._note_stall()
        else:
            self._chores[self._chore](now_us)
            self._chore = (self._chore + 1) & 7

    def _configure(self) -> None:
        """All in one pass, so that the relays never see half of a change."""
        values = self.settings.values
        self._revision = self.settings.revision
        self._server.configure()
        if kind_of(values) != self._kind:
            self._gauge.close()
            self._kind = kind_of(values)
            self._gauge = make_gauge(self._kind, self._hardware, self.reading, self.status)
        self._gauge.configure(values)
        self._relays.configure(values)
        self._analog.configure(values)
        self._panel.configure(values)

    def _publish(self, _now_us: int) -> None:
        self._gauge.publish()

    def _follow_reading(self, _now_us: int) -> None:
        self._analog.update()
        self._server.stream.pace()

    def _keep_house(self, _now_us: int) -> None:
        """The last chore of the round, so that only a loop that does them all feeds the watchdog."""
        hardware = self._hardware
        hardware.system.feed_watchdog()
        now_ms = self._clock.ticks_ms()
        into_second_ms = (now_ms - self._second_ms) & _WRAP
        if into_second_ms >= 1000:
            self.status.uptime_s += into_second_ms // 1000
            self._second_ms = (now_ms - into_second_ms % 1000) & _WRAP
            self.reading.pulses.carry()
            self.reading.position.carry()
        hardware.pins.set_led(into_second_ms < _HEARTBEAT_MS)
        if self._store.due(now_ms):
            if not hardware.files:
                self._store.step(now_ms)
            elif self._server.claim():  # flash stalls the CPU, so the driver must be off
                self._store.step(now_ms)
                self._note_stall()
        if self.status.commands:
            self._obey(self.status.commands)

    def _obey(self, commands: int) -> None:
        status = self.status
        status.commands = commands & 1 << RESTART
        if commands >> CLEAR_HIGHEST & 1:
            self.reading.highest.clear()
            status.longest_pass_us = status.longest_stall_ms = 0
        if commands >> CLEAR_LATCHES & 1:
            self._relays.clear_latches()
            self._gauge.clear_fault()
            self._store.repair()
        if commands >> ZERO_COUNTERS & 1:
            self.reading.pulses.clear()
            self.reading.position.clear()
        if commands >> FACTORY_SETTINGS & 1:
            self.settings.restore_built_in()
            self._store.repair(even_if_newer=True)
        if commands == 1 << RESTART and self._store.settled() and self._server.claim():
            self._hardware.system.restart(RESET_REQUESTED)

    def _note_stall(self) -> None:
        """Time spent on settings is counted apart from the loop's own."""
        now_us = self._clock.ticks_us()
        stall_ms = (((now_us - self._began_us) & _WRAP) + 999) // 1000
        self.status.longest_stall_ms = max(self.status.longest_stall_ms, stall_ms)
        self._began_us = now_us
