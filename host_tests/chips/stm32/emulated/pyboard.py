"""A pyboard v1.1 that runs real MicroPython, and is watched only at its pins."""

from pathlib import Path

import numpy as np

from host_tests.chips import heap
from host_tests.chips.console import Console
from host_tests.chips.flash_use import FlashUse
from host_tests.chips.stm32.connections import Connections
from host_tests.chips.stm32.emulated import bus, clocks, fat, otg, system_control
from host_tests.chips.stm32.emulated.flash import load_dfu
from host_tests.chips.stm32.emulated.processor import (
    FILE_SYSTEM,
    FLASH_ADDRESS,
    RAM_ADDRESS,
    Processor,
)
from host_tests.chips.stm32.emulated.usb_host import UsbHost
from host_tests.chips.stm32.peripheral import ChipReset
from utach_tools.build import image
from utach_tools.build.board_file import Board
from utach_tools.errors import UtachError
from utach_tools.virtual.wiring import Wiring

_USB_EXCEPTION = system_control.FIRST_IRQ + otg.IRQ
_LONGEST_RUN_NS = 1_000_000


class EmulatedPyboard:
    """A VirtualBoard. It has no threads, so a booted one can be forked."""

    def __init__(
        self,
        files: Path | None,
        wiring: Wiring | None = None,
        *,
        console: bool = False,
        jumpers: bool = False,
        sensor: bool = False,
        pins: Board | None = None,
        dfu: Path | None = None,
    ) -> None:
        """`console` plugs USB into a host. `jumpers` join the self-test's outputs to the inputs,
        in place of the sensor or, with `sensor`, beside it.

        Without `files` the flash is blank, and MicroPython makes its own file system.
        """
        dfu = dfu or image.find_image("pyboard")
        if dfu is None:
            raise UtachError(image.missing("pyboard"))
        self.wiring = wiring or Wiring()
        self.flash = FlashUse()
        self.resets = 0  # by the watchdog or machine.reset()
        self.console = Console(plugged=console)
        self.console_output = self.console.output
        self._connections = Connections(self.wiring, pins, jumpers, sensor)
        self._processor = processor = Processor()
        load_dfu(dfu.read_bytes(), processor.flash)
        if files is not None:
            paths = (path for path in files.rglob("*") if path.is_file())
            contents = {path.relative_to(files).as_posix(): path.read_bytes() for path in paths}
            processor.flash[FILE_SYSTEM] = fat.pack(contents)
        self._attach()
        self._start(clocks.POWER_ON)

    @property
    def now_ns(self) -> int:
        return self._processor.now_ns

    @property
    def shows_drive(self) -> bool:
        """Whether the host is offered the file system as a USB drive."""
        return self._host.sees_drive

    @property
    def watchdog_feeds(self) -> int:
        """By the CPU, since the last reset."""
        return self._bus.watchdog_feeds

    def run_until(self, time_ns: int) -> None:
        self.chip.look_again()
        self._host.look_again(self.now_ns)
        while self.now_ns < time_ns:
            try:
                self._run(time_ns)
            except ChipReset as reset:
                self.resets += 1
                self._start(clocks.WINDOW_WATCHDOG if reset.by_watchdog else clocks.SOFTWARE)

    def power_cycle(self) -> None:
        """There is no battery, so the backup registers and backup SRAM are lost too."""
        self.wiring.lcd.power_up()
        self._start(clocks.POWER_ON)

    def skip_ticks(self, duration_ns: int) -> None:
        """Set MicroPython's milliseconds ahead, to spare the host a wait or to reach a wrap."""
        while self._control.in_handler:
            self.run_until(self.now_ns + 1000)
        ram, control = self._processor.ram, self._control
        variables = np.frombuffer(ram, "<u4", (heap.start_address(ram) - RAM_ADDRESS) // 4)
        (place,) = np.flatnonzero(variables == control.ticks_taken)  # the one that counts them
        control.ticks_taken += duration_ns // 1_000_000
        variables[place] = control.ticks_taken

    def type(self, data: bytes) -> None:
        """Send this to the console as fast as the board takes it. A reset drops the rest."""
        if not self.console.plugged:
            raise ValueError("this board has no console: make it with console=True")
        self.console.unsent += data

    def files(self) -> dict[str, bytes]:
        """Those in the flash, without what MicroPython still holds in its cache."""
        return fat.unpack(bytes(self._processor.flash[FILE_SYSTEM]))

    def file_system_used_bytes(self) -> int:
        return fat.used_bytes(bytes(self._processor.flash[FILE_SYSTEM]))

    def heap_used_bytes(self) -> int:
        return heap.used_bytes(self._processor.ram)

    def heap_allocated_bytes(self) -> int:
        """Since the last collection. It rises at every allocation, even one freed at once."""
        return heap.allocated_bytes(self._processor.ram)

    def heap_largest_free_bytes(self) -> int:
        return heap.largest_free_bytes(self._processor.ram)

    def whereabouts(self) -> tuple[int, int, int]:
        """PC, LR and SP, for a profile."""
        return self._processor.whereabouts

    def memories(self) -> dict[int, memoryview]:
        """Those that the firmware's code may lie in, by address. RAM comes first."""
        processor = self._processor
        drive = memoryview(processor.flash)[FILE_SYSTEM]
        return {RAM_ADDRESS: memoryview(processor.ram), FLASH_ADDRESS + FILE_SYSTEM.start: drive}

    def _run(self, end_ns: int) -> None:
        processor, control, host, chip = self._processor, self._control, self._host, self.chip
        masked_runs = 0
        while (now_ns := processor.now_ns) < end_ns:
            chip.now_ns = now_ns
            chip.watchdog.look()
            control.tick()
            if now_ns >= host.due_ns:
                host.act(now_ns)
                self._usb_changed = True
            if self._usb_changed and not control.in_handler:
                self._usb_changed = self._otg.interrupting
                if self._usb_changed:
                    control.pending.add(_USB_EXCEPTION)
            masked_runs = masked_runs + 1 if control.pending and control.dispatch() else 0
            next_ns = min(end_ns, control.next_tick_ns, host.due_ns, now_ns + _LONGEST_RUN_NS)
            duration_ns = int(next_ns) - now_ns
            if masked_runs:  # most masks last a few instructions, and some a whole erase
                duration_ns = min(duration_ns, 40 + masked_runs**3)
            if processor.asleep:
                processor.stall(duration_ns)
            elif processor.run(duration_ns):
                control.end_handler()
        chip.now_ns = processor.now_ns
        chip.catch_up()

    def _start(self, reset_flags: int) -> None:
        processor = self._processor
        chip = bus.ChipWithRam(self.wiring, self.now_ns)
        chip.memory = processor.ram
        if reset_flags == clocks.POWER_ON:
            processor.scramble_ram()
            self._clocks = clocks.Clocks(chip, reset_flags, None)
        else:
            chip.keep_backup_of(self.chip)
            self._clocks = clocks.Clocks(chip, reset_flags, self._clocks)
        self.chip: bus.ChipWithRam = chip
        self._connections.connect(chip)
        self._bus = bus.Bus(processor, chip, self._clocks, self.flash)
        self._control = system_control.SystemControl(processor)
        self._otg = otg.Otg()
        self._host = UsbHost(self._otg, self.console)
        self._usb_changed = False
        self.console.unsent.clear()
        processor.reset()

    def _attach(self) -> None:
        """Each reset makes the parts anew, so these look them up at every access."""
        attach = self._processor.attach
        attach(
            bus.ADDRESS,
            bus.SIZE,
            lambda offset, size: self._bus.read(bus.ADDRESS + offset, size),
            lambda offset, size, value: self._bus.write(bus.ADDRESS + offset, size, value),
        )
        attach(
            bus.BIT_BAND_ADDRESS,
            bus.BIT_BAND_SIZE,
            lambda offset, _: self._bus.read_bit(offset),
            lambda offset, _, value: self._bus.write_bit(offset, value),
        )
        attach(
            system_control.ADDRESS,
            system_control.SIZE,
            lambda offset, size: self._control.read(offset, size),
            lambda offset, size, value: self._control.write(offset, size, value),
        )
        attach(otg.ADDRESS, otg.SIZE, lambda offset, _: self._otg.read(offset), self._write_otg)

    def _write_otg(self, offset: int, _size: int, value: int) -> None:
        self._otg.write(offset, value)
        self._usb_changed = True
        self._host.look_again(self.now_ns)
        if not self._control.in_handler:
            self._processor.pause()
