"""The modelled chip on a board with its wiring, and the loop that runs the firmware on it."""

from collections.abc import Sequence
from typing import Any

from host_tests.chips.stm32.chip import Chip
from host_tests.chips.stm32.connections import Connections
from host_tests.chips.stm32.interpreter import (
    HARD_RESET,
    PWRON_RESET,
    SOFT_RESET,
    WDT_RESET,
    Interpreter,
)
from host_tests.chips.stm32.peripheral import ChipReset
from utach import schema
from utach.unit import Unit
from utach_tools.build.board_file import Board
from utach_tools.virtual.wiring import Wiring

_LAST_PASS_NS = 50_000  # more than most passes spend on registers
_LONGEST_PASS_NS = 10_000_000
_STALL_STEP_NS = 1_000_000


class ModelledPyboard:
    """A pass of the loop begins every `pass_ns`.

    One of over 10 ms stands for many idle ones, so the watchdog does not see the rest of it.
    """

    def __init__(
        self,
        built_in: Sequence[int] = schema.DEFAULTS,
        wiring: Wiring | None = None,
        pins: Board | None = None,
        pass_ns: int = 370_000,
    ) -> None:
        self.wiring = wiring or Wiring()
        self._connections = Connections(self.wiring, pins)
        self.pins = self._connections.pins
        self.pass_ns = pass_ns
        self.resets = 0
        self.unit: Unit | None = None  # None at the REPL
        self.interpreter: Interpreter
        self._built_in = built_in
        self._start(0, PWRON_RESET)

    @property
    def now_ns(self) -> int:
        return self.chip.now_ns

    def run_until(self, time_ns: int) -> None:
        """The last pass is just before this time, so that the run can end exactly at it."""
        self.chip.look_again()
        while self.now_ns < time_ns:
            try:
                self._pass(time_ns)
            except ChipReset as reset:
                self._reset(reset)

    def stall(self, duration_ns: int) -> None:
        """Let time pass with the CPU stopped, or until the watchdog ends that."""
        end_ns = self.now_ns + duration_ns
        try:
            while self.now_ns < end_ns:
                self.chip.now_ns = min(end_ns, self.now_ns + _STALL_STEP_NS)
                self.chip.watchdog.catch_up()
        except ChipReset as reset:
            self._reset(reset)

    def interrupt(self) -> None:
        """Press Ctrl-C, and then soft-reset as mpremote does, which starts no main.py."""
        self.interpreter.heap_locked = False
        self.hardware.release()
        self.unit = None
        self.interpreter = Interpreter(self.chip, SOFT_RESET)

    def start_firmware(self) -> None:
        """Do what utach.boot does, up to the loop."""
        self.hardware: Any = self.interpreter.load("utach.ports.stm32.hardware").Hardware(self.pins)
        self.unit = Unit(self.hardware, self._built_in)
        self.hardware.system.start_watchdog()
        self.interpreter.heap_locked = True

    def join_self_test_pins(self, sensor: bool = False) -> None:
        self._connections.fit_jumpers(sensor)

    def power_cycle(self) -> None:
        self.wiring.lcd.power_up()
        self.resets += 1
        self._start(self.now_ns, PWRON_RESET)

    def _pass(self, end_ns: int) -> None:
        chip = self.chip
        wait_ns = max(0, min(self.pass_ns, end_ns - _LAST_PASS_NS - chip.now_ns))
        if wait_ns > _LONGEST_PASS_NS:
            chip.timers["TIM7"].freeze(wait_ns - _LONGEST_PASS_NS)
            chip.watchdog.deadline_ns += wait_ns - _LONGEST_PASS_NS
        chip.now_ns += wait_ns
        chip.watchdog.look()
        if self.unit:
            self.unit.step()
        if chip.now_ns >= end_ns - _LAST_PASS_NS:
            chip.now_ns = max(chip.now_ns, end_ns)
            chip.catch_up()

    def _reset(self, reset: ChipReset) -> None:
        self.resets += 1
        cause = WDT_RESET if reset.by_watchdog else HARD_RESET
        self._start(self.now_ns, cause)

    def _start(self, now_ns: int, cause: int) -> None:
        chip = Chip(self.wiring, now_ns)
        if cause != PWRON_RESET:
            chip.keep_backup_of(self.chip)
        self.chip: Chip = chip
        self._connections.connect(chip)
        self.interpreter = Interpreter(chip, cause)
        self.start_firmware()
