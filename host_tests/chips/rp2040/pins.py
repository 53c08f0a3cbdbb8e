"""The GPIO pins of the `pico` board, joined to the wiring."""

from bisect import bisect_right
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from types import SimpleNamespace
from typing import Any, cast

from rp2040py.gpio_pin import GPIOPin, GPIOPinState
from rp2040py.rp2040 import RP2040

from host_tests.chips.rp2040.i2c import SCL_GPIO, SDA_GPIO
from host_tests.chips.rp2040.line_decoder import LineDecoder
from host_tests.chips.rp2040.pio_block import PioBlock, read_trace
from host_tests.chips.rp2040.pio_machine import NEVER
from host_tests.chips.rp2040.registers import CYCLE_NS
from utach_tools.virtual.wiring import Wiring
from utach_tools.virtual.wiring.square import Trace

A_GPIO, B_GPIO = 2, 3
_TX_GPIO, _RX_GPIO, _DRIVER_GPIO = 0, 1, 6
_RELAY_GPIOS = range(8, 15)
_KEY_GPIOS = (18, 19, 20)
_PAD_AT_RESET = 0x56  # rp2040py leaves the input buffer off
_INVERTED = 1
_DRIVEN = {GPIOPinState.LOW, GPIOPinState.HIGH}


@dataclass(frozen=True)
class Jumpers:
    inputs: Mapping[int, int]  # by the output that each is joined to
    sensor: bool  # whether that stays on inputs that have a jumper


class _Net:
    """Pins that jumpers join, and the trace of their level as far as it has come."""

    def __init__(self, gpios: set[int]) -> None:
        self.gpios = gpios
        self._times_ns: list[int] = []

    def settle(self, now_ns: int, states: set[GPIOPinState]) -> None:
        """An output beats the pulls. Pulls that oppose each other leave the level as it is."""
        pulls = states & {GPIOPinState.INPUT_PULL_UP, GPIOPinState.INPUT_PULL_DOWN}
        deciding = states & _DRIVEN or pulls
        high = bool(deciding & {GPIOPinState.HIGH, GPIOPinState.INPUT_PULL_UP})
        if len(deciding) == 1 and high != len(self._times_ns) % 2:
            self._times_ns.append(now_ns)

    def count(self, time_ns: int) -> int:
        return bisect_right(self._times_ns, time_ns)

    def time_ns(self, number: int) -> int | None:
        return self._times_ns[number] if number < len(self._times_ns) else None


class _PioOutputs:
    """A PIO block as rp2040py's pins expect it."""

    machines = ()

    def __init__(self, block: PioBlock) -> None:
        self._block = block

    def __getattr__(self, name: str) -> Any:
        return getattr(self._block, name)


class Pins:
    def __init__(
        self, mcu: RP2040, wiring: Wiring, jumpers: Jumpers, catch_up: Callable[[], None]
    ) -> None:
        self.decoder = LineDecoder(wiring.rs485)
        self._mcu, self._wiring, self._catch_up = mcu, wiring, catch_up
        self._jumpers = jumpers
        self._nets: dict[int, _Net] = {}  # by each pin on one
        for output, target in jumpers.inputs.items():
            self._nets[output] = self._nets.setdefault(target, _Net({target}))
            self._nets[output].gpios.add(output)
        self._traces: dict[int, Trace] = {}
        self._outside: dict[int, bool] = {}  # levels that the wiring puts on pins
        self._pio_ns: int | None = None  # set while PIO, which lags, changes a pin

    def connect(self, blocks: Sequence[PioBlock]) -> None:
        """Give the chip pins that look at these blocks, and not at rp2040py's."""
        mcu = self._mcu
        sources = SimpleNamespace(
            pio=[_PioOutputs(block) for block in blocks],
            sio=mcu.sio,
            pwm=mcu.pwm,
            update_io_interrupt=mcu.update_io_interrupt,
        )
        for gpio in range(len(mcu.gpio)):
            pin = mcu.gpio[gpio] = GPIOPin(cast(RP2040, sources), gpio)
            pin.pad_value = _PAD_AT_RESET
            pin.add_listener(partial(self._changed, gpio))

    def read_wiring(self) -> None:
        wiring = self._wiring
        self._traces = {A_GPIO: wiring.square.a, B_GPIO: wiring.square.b}
        if self._jumpers.sensor:
            self._traces |= {out: self._traces[to] for out, to in self._jumpers.inputs.items()}
        else:
            self._traces |= self._nets
        before = self._outside
        self._outside = {_RX_GPIO: True, SCL_GPIO: True, SDA_GPIO: not wiring.i2c.held_low}
        self._outside |= {
            gpio: False for key, gpio in enumerate(_KEY_GPIOS) if wiring.keys >> key & 1
        }
        for gpio, _ in before.items() ^ self._outside.items():
            self._read_back(gpio)

    def levels(self) -> int:
        """Return what the CPU reads."""
        self._catch_up()
        now_ns = int(self._mcu.clock.nanos)
        for gpio, trace in self._traces.items():
            pin, high = self._mcu.gpio[gpio], trace.count(now_ns) % 2 == 1
            if not pin.output_enable:
                pin.set_input_value(high)
        return self._mcu.gpio_values

    def read_for_pio(self, gpio: int, cycle: int) -> tuple[int, int]:
        if gpio >= len(self._mcu.gpio):
            return 0, NEVER
        pin = self._mcu.gpio[gpio]
        if gpio not in self._traces or not pin.input_enable:
            return int(pin.input_value), NEVER
        level, until = read_trace(self._traces[gpio], cycle)
        return level ^ (pin.input_override == _INVERTED), until

    def pio_changed(self, cycle: int, mask: int) -> None:
        self._pio_ns = cycle * CYCLE_NS
        for gpio, pin in enumerate(self._mcu.gpio):
            if mask >> gpio & 1:
                pin.check_for_updates()
        self._pio_ns = None

    def release(self, now_ns: int) -> None:
        self.decoder.set_driver(now_ns, False)
        self._wiring.drive_relays(now_ns, 0)

    def _changed(self, gpio: int, state: GPIOPinState, _before: GPIOPinState) -> None:
        now_ns = int(self._mcu.clock.nanos) if self._pio_ns is None else self._pio_ns
        high = state == GPIOPinState.HIGH
        self._read_back(gpio)
        if net := self._nets.get(gpio):
            if self._jumpers.sensor and state in _DRIVEN:
                raise RuntimeError(f"GPIO {gpio} drives against the sensor")
            net.settle(now_ns, {self._mcu.gpio[each].value for each in net.gpios})
        elif gpio in _RELAY_GPIOS:
            # One write may switch several relays: report them together.
            levels = (self._mcu.gpio[each].value == GPIOPinState.HIGH for each in _RELAY_GPIOS)
            self._wiring.drive_relays(now_ns, sum(on << bit for bit, on in enumerate(levels)))
        elif gpio == _DRIVER_GPIO:
            self._catch_up()
            self.decoder.set_driver(now_ns, high)
        elif gpio == _TX_GPIO:
            self.decoder.set_data(now_ns, state != GPIOPinState.LOW)

    def _read_back(self, gpio: int) -> None:
        pin = self._mcu.gpio[gpio]
        if pin.output_enable:
            pin.set_input_value(pin.output_value)
        elif gpio in self._outside:
            pin.set_input_value(self._outside[gpio])
        else:
            pin.release_input()
