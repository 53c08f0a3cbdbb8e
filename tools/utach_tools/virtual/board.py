"""The simulated board: its parts as one Hardware, and the loop that runs the firmware on them."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from utach import schema
from utach.status import RESET_POWER, RESET_WATCHDOG
from utach.unit import Unit
from utach_tools.virtual.adc import SimulatedAdc
from utach_tools.virtual.capture import SimulatedCapture
from utach_tools.virtual.clock import SimulatedClock
from utach_tools.virtual.flash import MemoryFlash
from utach_tools.virtual.i2c import SimulatedI2c
from utach_tools.virtual.line import SimulatedLine
from utach_tools.virtual.usb import SimulatedUsb
from utach_tools.virtual.wiring import Wiring

if TYPE_CHECKING:
    from utach.hardware import Slots


class Restart(BaseException):
    """The firmware has reset the chip."""

    def __init__(self, cause: int) -> None:
        self.cause = cause


class _Pins:
    def __init__(self, wiring: Wiring, clock: SimulatedClock) -> None:
        self._wiring = wiring
        self._clock = clock

    def set_relays(self, energised: int) -> None:
        self._wiring.drive_relays(self._clock.now_ns, energised)

    def keys(self) -> int:
        return self._wiring.keys

    def set_led(self, lit: int) -> None:
        """The simulated board has none."""


class _System:
    """The watchdog is the chip's own, so it is tried on the emulator."""

    def __init__(self, reset_cause: int) -> None:
        self.reset_cause = reset_cause
        self.note = bytearray(132)
        self.kept = bytearray(1408)

    def start_watchdog(self, cause: int = RESET_WATCHDOG) -> None:
        pass

    def feed_watchdog(self) -> None:
        pass

    def restart(self, cause: int) -> None:
        raise Restart(cause)


class SimulatedHardware:
    def __init__(
        self, wiring: Wiring, clock: SimulatedClock, files: "Slots | None", reset_cause: int
    ) -> None:
        self.clock = clock
        self.capture = SimulatedCapture(wiring.square, clock)
        self.adc = SimulatedAdc(wiring, lambda: clock.now_ns)
        self.line = SimulatedLine(wiring.rs485, clock)
        self.usb = SimulatedUsb(wiring.usb)
        self.i2c = SimulatedI2c(wiring.i2c, clock)
        self.pins = _Pins(wiring, clock)
        self.system = _System(reset_cause)
        self.files = files
        self.limits: dict[int, tuple[int, int]] = {}

    def release(self) -> None:
        self.pins.set_relays(0)


class SimulatedBoard:
    """A pass of the loop takes no time, and the next begins `pass_ns` later."""

    def __init__(
        self,
        built_in: Sequence[int] = schema.DEFAULTS,
        wiring: Wiring | None = None,
        slots: "Callable[[], Slots | None] | None" = None,
        pass_ns: int = 370_000,
        clock: SimulatedClock | None = None,
    ) -> None:
        """`slots` gives the flash at each start, or None for the EEPROM. The default is memory."""
        self.wiring = wiring or Wiring()
        self.clock = clock or SimulatedClock()
        self.pass_ns = pass_ns
        self.flash = MemoryFlash()
        self.resets = 0
        self._built_in = built_in
        self._slots = slots or self.flash.slots
        self._start(RESET_POWER)

    @property
    def now_ns(self) -> int:
        return self.clock.now_ns

    def run_until(self, time_ns: int) -> None:
        """The last pass is at this time, so that what a test does next falls between passes."""
        clock = self.clock
        while clock.now_ns < time_ns:
            next_ns = clock.now_ns + self.pass_ns
            clock.now_ns = next_ns if next_ns < time_ns else time_ns
            try:
                self.unit.step()
            except Restart as restart:
                self._reset(restart.cause)

    def stall(self, duration_ns: int) -> None:
        """Let time pass with the CPU stopped, as a flash erase does."""
        self.clock.now_ns += duration_ns

    def power_cycle(self) -> None:
        self.wiring.lcd.power_up()
        self._reset(RESET_POWER)

    def _reset(self, cause: int) -> None:
        self.hardware.release()
        self.resets += 1
        self._start(cause)

    def _start(self, cause: int) -> None:
        hardware = SimulatedHardware(self.wiring, self.clock, self._slots(), cause)
        if cause != RESET_POWER:
            hardware.system.note = self.hardware.system.note
            hardware.system.kept = self.hardware.system.kept
        self.hardware: SimulatedHardware = hardware
        self.unit = Unit(hardware, self._built_in)
