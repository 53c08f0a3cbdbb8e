"""rp2040py's core, bus and clock, set up to run as fast as they can."""

import inspect
import operator
from collections.abc import Callable
from types import MethodType, SimpleNamespace
from typing import Any, cast

from rp2040py import sio
from rp2040py.clock.simulation_clock import SimulationClock
from rp2040py.device.bootrom import BOOTROM_B1
from rp2040py.execute_batch import execute_batch
from rp2040py.rp2040 import RP2040

from utach_tools.build.littlefs_image import FLASH_ADDRESS

_DIVIDER_DIRTY = 2
_BUS_METHODS = [f"{verb}_uint{bits}" for verb in ("read", "write") for bits in (8, 16, 32)]


def bus_of(mcu: RP2040) -> RP2040:
    """Return the bus for use from Python, which a tuned chip no longer offers."""
    methods = {name: MethodType(getattr(RP2040, name), mcu) for name in _BUS_METHODS}
    return cast(RP2040, SimpleNamespace(clock=mcu.clock, **methods))


def _tune(mcu: RP2040) -> None:
    mcu.core.bl_taken = cast(Any, operator.is_)  # called at every call, so it is best not Python
    mcu.pio = []  # the loop would look at each block after each instruction
    if inspect.isfunction(RP2040.read_uint32):
        return  # rp2040py without its compiled modules
    # At each access the compiled bus looks its own method up, to see if it is overridden, and
    # most of the time goes into binding it. Found on the instance, it is not bound.
    for name in _BUS_METHODS:
        setattr(mcu, name, getattr(RP2040, name))


class _Silent:
    """The SDK touches many registers that rp2040py lacks and warns of."""

    def debug(self, component_name: str, message: str) -> None:
        pass

    info = warning = error = debug


class Sio(sio.RPSIO):
    """Each of MicroPython's look-ups of a name divides, so the divider is served first."""

    def __init__(self, mcu: RP2040, read_pins: Callable[[], int]) -> None:
        super().__init__(mcu)
        self._read_pins = read_pins

    def read_uint32(self, offset: int) -> int | float:
        if offset == sio.DIV_CSR:
            return self.div_csr
        if offset == sio.DIV_REMAINDER:
            return self.div_remainder
        if offset == sio.DIV_QUOTIENT:
            self.div_csr &= ~_DIVIDER_DIRTY
            return self.div_quotient
        return self._read_pins() if offset == sio.GPIO_IN else super().read_uint32(offset)

    def write_uint32(self, offset: int, value: int) -> None:
        if offset == sio.DIV_UDIVIDEND:
            self.div_dividend = value
        elif offset == sio.DIV_UDIVISOR:
            self.div_divisor = value
        else:
            super().write_uint32(offset, value)
            return
        self.update_hardware_divider(False)


class Processor:
    """Stands in for rp2040py's Simulator, which brings asyncio."""

    __slots__ = ("_deadline", "clock", "rp2040", "stopped")

    def __init__(self, start_ns: int) -> None:
        self.clock = SimulationClock()
        self.clock.tick(start_ns)
        self.stopped = False
        self._deadline = self.clock.create_alarm(self.stop)
        mcu = self.rp2040 = RP2040(self.clock)
        mcu.logger = _Silent()
        mcu.load_bootrom(BOOTROM_B1)
        mcu.on_break = self._crash
        mcu.core.pc = FLASH_ADDRESS
        _tune(mcu)

    def run_until(self, time_ns: int) -> None:
        self.stopped = False
        self._deadline.schedule(time_ns - self.clock.nanos)
        simulator: Any = self
        while not self.stopped:
            execute_batch(simulator, 1)

    def stop(self) -> None:
        self.stopped = True

    def _crash(self, code: int) -> None:
        raise RuntimeError(f"the CPU hit a breakpoint or panic near 0x{self.rp2040.core.pc:08X}")
