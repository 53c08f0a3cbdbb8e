"""Joins the chip's pads to the wiring, as a board file says."""

from collections.abc import Callable
from functools import partial
from types import SimpleNamespace

import numpy as np
from numpy.typing import NDArray

from host_tests.chips.stm32.chip import Chip
from host_tests.chips.stm32.pads import PULL_DOWN, PULL_UP, Pad
from host_tests.chips.stm32.peripheral import ChipError, held
from utach_tools.build.board_file import Board, load_board
from utach_tools.virtual.wiring import Wiring
from utach_tools.virtual.wiring.square import Trace


class Connections:
    def __init__(
        self, wiring: Wiring, pins: Board | None, jumpers: bool = False, sensor: bool = False
    ) -> None:
        self.pins = SimpleNamespace(**(pins or load_board("pyboard")))
        self._wiring, self._jumpers, self._sensor = wiring, jumpers, sensor

    def connect(self, chip: Chip) -> None:
        """Take a chip that has just been reset."""
        self._chip = chip
        wiring, pins = self._wiring, self.pins
        wiring.drive_relays(chip.now_ns, 0)  # the pins float, and resistors pull them down
        wiring.rs485.unit_drives(chip.now_ns, False)
        self._pad(pins.INPUT_A).signal = wiring.square.a
        self._pad(pins.INPUT_B).signal = wiring.square.b
        self._pad(pins.RS485_ENABLE).load = chip.usart.follow_enable
        if pins.RS485_ENABLE is None:  # a transceiver that switches by itself
            chip.usart.follow_enable(held(True))
        for channel, name in enumerate((pins.SINE_INPUT, pins.CURRENT_INPUT)):
            self._pad(name).voltage = partial(self._voltage, channel)
        for bit, name in enumerate(pins.RELAYS or ()):
            self._pad(name).load = partial(self._drive_relay, bit)
        for bit, name in enumerate(pins.KEYS or ()):
            self._pad(name).grounded = partial(self._is_down, bit)
        if self._jumpers:
            self.fit_jumpers(self._sensor)

    def fit_jumpers(self, sensor: bool) -> None:
        """From the self-test's outputs to the inputs. Without `sensor`, that is taken off."""
        self._jumpers, self._sensor = True, sensor
        pins, square = self.pins, self._wiring.square
        inputs = ((pins.INPUT_A, square.a), (pins.INPUT_B, square.b))
        for output, (name, wire) in zip(pins.SELF_TEST_OUTPUTS, inputs, strict=True):
            ends = self._pad(output), self._pad(name)
            settle = partial(self._settle, ends, wire.splice)
            for pad in ends:
                pad.signal, pad.load = wire, settle
            settle(None)

    def _settle(
        self, ends: tuple[Pad, Pad], splice: Callable[[int, Trace], None], _: Trace | None
    ) -> None:
        driven = ends[0].output or ends[1].output
        if not self._sensor:
            pulls = {pad.pull for pad in ends}
            splice(self._chip.now_ns, driven or held(PULL_UP in pulls and PULL_DOWN not in pulls))
            self._chip.look_again()
        elif driven:
            raise ChipError(f"{ends[0].name} drives against the sensor")

    def _pad(self, name: str | None) -> Pad:
        """A part that the board leaves out gets a pad that is on no chip."""
        return self._chip.pads[name] if name else Pad(self._chip, "X1")

    def _voltage(self, channel: int, times_s: NDArray[np.float64]) -> NDArray[np.float64]:
        return self._wiring.voltages[channel](times_s)

    def _is_down(self, bit: int) -> int:
        return self._wiring.keys >> bit & 1

    def _drive_relay(self, bit: int, trace: Trace) -> None:
        """Pins that switch at the same time are one change."""
        wiring, now_ns = self._wiring, self._chip.now_ns
        energised = wiring.relays & ~(1 << bit) | trace.count(now_ns) % 2 << bit
        changes = wiring.relay_changes
        if changes and changes[-1][0] == now_ns and energised != wiring.relays:
            changes.pop()
        wiring.drive_relays(now_ns, energised)
