"""Wires the parts together, and is the one loop."""

from micropython import const

from utach import heap, last_run, schema
from utach.drivers.hd44780 import Hd44780
from utach.drivers.mcp4725 import Mcp4725
from utach.drivers.shared_bus import SharedBus
from utach.housekeeping import Housekeeper
from utach.measure.choice import GaugeMaker, kind_of
from utach.measure.reading import Reading
from utach.modbus.server import Server
from utach.outputs.alarms import Alarms
from utach.outputs.analog import AnalogOutput
from utach.outputs.relays import Relays
from utach.panel.front import Panel
from utach.recorder.recorder import Recorder
from utach.settings import Settings
from utach.status import FAULT_SIGNAL_LOST, Status
from utach.storage.eeprom import EepromSlots
from utach.storage.sharing import SlotPair
from utach.storage.store import Store

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence

    from utach.drivers.contracts import Part
    from utach.hardware import Hardware

_SLOW_US = const(350)  # to measure and switch, in one pass, while the ports are busy
_VERY_SLOW_US = const(1200)  # and while they are not
_BUSY_US = const(20_000)  # that the ports count as busy, after one had a pass
_MOST_WAIT_US = const(20_000)  # between two chores, as the watchdog needs a whole round
_WRAP = const(0x3FFFFFFF)


class Unit:
    def __init__(self, hardware: "Hardware", built_in: "Sequence[int]" = schema.DEFAULTS) -> None:
        self.settings = settings = Settings(built_in, hardware.limits)
        self.reading = reading = Reading()
        self.status = status = Status(hardware.system.reset_cause)
        last_run.recall(hardware.system, status)
        self._hardware = hardware
        clock = hardware.clock
        self._ticks_us = clock.ticks_us
        self.relays = Relays(clock, hardware.pins, reading, status)
        self._switch = self.relays.update
        self._analog = AnalogOutput(reading, status)
        self._panel = Panel(clock, hardware.pins, settings, reading, status)
        parts: list[Part] = [
            Mcp4725(self._analog.code, status),
            Hd44780(self._panel.text, status, clock.ticks_us()),
        ]
        slots = hardware.files
        if not slots:
            slots = eeprom = EepromSlots(hardware.i2c, clock)
            parts += (parts[0], eeprom)  # the DAC keeps every second turn
        writer: list[SlotPair] = []
        store = Store(SlotPair(slots, 0, writer), settings, status)
        self.server = Server(
            clock, hardware.line, settings, reading, status, self._keep_up, hardware.usb
        )
        self._alarms = Alarms(clock, hardware.capture, reading, self.relays)
        self.recorder = recorder = Recorder(
            clock,
            hardware.system.kept,
            settings.values,
            reading,
            status,
            self.relays,
            SlotPair(slots, 2, writer),
            hardware.files is not None,
        )
        self.server.native.page = recorder.page
        self._kind = kind_of(settings.values)
        self._gauges = GaugeMaker(hardware, reading, status)
        self.gauge = self._gauges.make(self._kind)
        self._measure: Callable[[int], None] = self.gauge.update
        self._revision = settings.revision
        self._change_stages = (
            self._configure_rest,
            self._configure_measuring,
            heap.take_stock,
            heap.make_room,
        )
        self._configure_rest()
        self._configure_measuring()
        i2c = SharedBus(hardware.i2c, parts).poll
        self._keep_house = Housekeeper(
            hardware,
            settings,
            reading,
            status,
            store,
            recorder,
            self.server.claim,
            self._stop_for,
            self._clear_latches,
        ).poll
        # The averaged reading and the recorder have two turns in a round. Short jobs are paired.
        others = (
            self._publish_and_keep_house,
            self._tend,
            recorder.poll,
            self._publish_and_show,
            self._alarms.watch_acceleration,
            self._watch_creep_and_record,
        )
        self._chores = [chore for other in others for chore in (other, i2c)]
        self._chore = self._chore_us = self._served_us = 0
        self._began_us = clock.ticks_us()

    def step(self) -> None:
        """One pass: all that is urgent, then one chore. Only a change of settings allocates."""
        now_us = self._measure_and_switch()
        server = self.server
        waited_us = (now_us - self._chore_us) & _WRAP
        if self._serve_and_record(now_us) if self.relays.has_news else server.poll(now_us):
            self._served_us = now_us
            if waited_us < _MOST_WAIT_US:
                return  # a port has had this pass's time
        else:
            took_us = (server.framer.polled_us - now_us) & _WRAP
            # Slow passes do a chore only every third time, for the relays' sake.
            if took_us > _SLOW_US and waited_us >> 2 < took_us:
                is_busy = took_us > _VERY_SLOW_US or (now_us - self._served_us) & _WRAP < _BUSY_US
                if is_busy and not self.status.awaits_storing(self.settings.revision):
                    return
        self._chore_us = now_us
        if self._revision != self.settings.revision and server.claim():
            self._apply_change()
            return
        self._chores[self._chore](now_us)
        self._chore = (self._chore + 1) % len(self._chores)
        if server.framer.unparsed:  # the sooner a frame's end is seen, the sooner the reply
            server.framer.listen()

    def note_unstored_change(self) -> None:
        """Leave word for the next run, in case this one ends before the change is stored."""
        if self.status.stored_revision != self.settings.revision:
            last_run.note_change(self._hardware.system, True)

    def note_stop(self) -> None:
        """Count the time since the last measurement as a stop, and not as a pass."""
        now_us = self._ticks_us()
        stop_ms = (((now_us - self._began_us) & _WRAP) + 999) // 1000
        self.status.longest_stall_ms = max(self.status.longest_stall_ms, stop_ms)
        self._began_us = self._chore_us = now_us  # the pass after it is slow, and needs no chore

    def _measure_and_switch(self) -> int:
        """Return the time."""
        now_us = self._ticks_us()
        pass_us = (now_us - self._began_us) & _WRAP
        self._began_us = now_us
        if pass_us > self.status.longest_pass_us:
            self.status.longest_pass_us = min(pass_us, 0xFFFF)  # a register's most
        self._measure(now_us)
        self._switch(now_us)
        return now_us

    def _keep_up(self) -> None:
        """A long job calls this midway. An event needs the reading that caused it."""
        if self.relays.has_news:
            self._record_news()
        self._measure_and_switch()
        if self.relays.has_news:
            self.server.framer.listen()  # or a request's end would be seen late
            self._record_news()

    def _serve_and_record(self, now_us: int) -> bool:
        """Recording takes half a millisecond, so a request that is complete goes first."""
        framer = self.server.framer
        if not framer.listen():
            self._record_news()
            if (framer.polled_us - now_us) & _WRAP > _VERY_SLOW_US:
                return True  # after such a pass the relays are due again
        is_served = self.server.poll(now_us)
        if self.relays.has_news:
            self._record_news()
        return is_served

    def _record_news(self) -> None:
        self.relays.has_news = False
        self.recorder.note_changes(self.server.framer.polled_us)

    def _apply_change(self) -> None:
        """An exception in any stage restarts the unit, on its stored settings."""
        self.note_unstored_change()
        self._revision = self.settings.revision
        for stage in self._change_stages:
            self._stop_for(stage)

    def _stop_for(self, job: "Callable[[], None]") -> None:
        """Do a job that allocates, or that writes flash, and measure straight after it."""
        heap.allocating(job)
        self.note_stop()
        self._hardware.system.feed_watchdog()
        self._keep_up()

    def _clear_latches(self) -> None:
        self.relays.clear_latches()
        self.gauge.clear_fault()

    def _configure_rest(self) -> None:
        values = self.settings.values
        self.server.configure()
        self.recorder.configure(values)
        self._panel.configure(values)
        kind = kind_of(values)
        if kind != self._kind:
            self._gauges.prepare(kind)

    def _configure_measuring(self) -> None:
        """All in one stop, so that the relays never see half of a change."""
        values = self.settings.values
        kind = kind_of(values)
        if kind != self._kind:
            self.gauge.close()
            del self.gauge, self._measure
            heap.reuse_garbage()
            self._kind = kind
            self.gauge = self._gauges.make(kind)
            self._measure = self.gauge.update  # only now, as a new one may split the free heap
        if values[schema.PROFILE] == schema.CT03 or not values[schema.LOSS_ABOVE]:
            self.reading.in_doubt = False  # a loss outlasts a change of input, but not its guard
            self.status.set_fault(FAULT_SIGNAL_LOST, False)
        self.gauge.configure(values)
        self.relays.configure(values)
        self._alarms.configure(values)
        self._analog.configure(values)

    def _tend(self, now_us: int) -> None:
        self.gauge.tend(now_us)

    def _publish_and_show(self, now_us: int) -> None:
        self.gauge.publish()
        self._panel.poll(now_us)

    def _publish_and_keep_house(self, now_us: int) -> None:
        self.gauge.publish()
        self.server.pace(self._hardware.pins.keys())
        self._keep_house(now_us)

    def _watch_creep_and_record(self, now_us: int) -> None:
        self._alarms.watch_creep()
        self.recorder.poll(now_us)
