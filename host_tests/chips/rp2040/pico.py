"""A Pico that runs the official MicroPython image, and is watched only at its pins."""

from pathlib import Path

from rp2040py.device.load_flash import load_uf2

from host_tests.chips import heap
from host_tests.chips.flash_use import FlashUse
from host_tests.chips.rp2040.chip import Chip
from host_tests.chips.rp2040.console import Console
from utach_tools.build import image, littlefs_image
from utach_tools.errors import UtachError
from utach_tools.virtual.wiring import Wiring

_FLASH_BYTES = littlefs_image.FLASH_OFFSET + littlefs_image.SIZE_BYTES
_FILE_SYSTEM = slice(littlefs_image.FLASH_OFFSET, _FLASH_BYTES)


class EmulatedPico:
    """A VirtualBoard. It has no threads, so a booted one can be forked."""

    def __init__(
        self,
        files: Path | None,
        wiring: Wiring | None = None,
        *,
        console: bool = False,
        jumpers: dict[int, int] | None = None,
        uf2: Path | None = None,
    ) -> None:
        """`console` plugs USB into a host; `jumpers` lead from output to input GPIOs.

        `uf2` takes the official image's place. Without `files` the rest of the flash is blank.
        """
        uf2 = uf2 or image.find_image()
        if uf2 is None:
            raise UtachError(image.MISSING)
        self.wiring = wiring or Wiring()
        self.flash = FlashUse()
        self.resets = 0  # by the watchdog or machine.reset()
        self.console_output = bytearray()
        self._has_console, self._jumpers = console, jumpers or {}
        self._start(0)
        load_uf2(uf2, self._chip.mcu)
        if files is not None:
            self._chip.mcu.flash[_FILE_SYSTEM] = littlefs_image.pack(files)

    @property
    def now_ns(self) -> int:
        return self._chip.now_ns

    def run_until(self, time_ns: int) -> None:
        while self.now_ns < time_ns:
            self._chip.run_until(time_ns)
            if self._chip.reset_ns is not None:
                self._reset()

    def power_cycle(self) -> None:
        self._chip.shut_down()
        self.wiring.lcd.power_up()
        self._restart()

    def skip_ticks(self, duration_ns: int) -> None:
        """Set the chip's microsecond timer ahead, to spare the host a wait or to reach a wrap."""
        self._chip.mcu.timer._epoch_nanos -= duration_ns

    def skip_transfers(self, channel: int, left: int) -> None:
        """Leave a DMA channel so many transfers to go, to reach the end of its count."""
        self._chip.mcu.dma.channels[channel]._trans_count = left

    def busy_dma_channels(self) -> list[int]:
        return [n for n, channel in enumerate(self._chip.mcu.dma.channels) if channel.active]

    def type(self, data: bytes) -> None:
        """Send this to the console as fast as the board takes it. A reset drops the rest."""
        if self._console is None:
            raise ValueError("this board has no console: make it with console=True")
        self._console.type(data)

    def files(self) -> dict[str, bytes]:
        return littlefs_image.unpack(bytes(self._chip.mcu.flash[_FILE_SYSTEM]))

    def heap_used_bytes(self) -> int:
        return heap.used_bytes(self._chip.mcu.sram)

    def heap_allocated_bytes(self) -> int:
        """Since the last collection. It rises at every allocation, even one freed at once."""
        return heap.allocated_bytes(self._chip.mcu.sram)

    def heap_largest_free_bytes(self) -> int:
        return heap.largest_free_bytes(self._chip.mcu.sram)

    def _reset(self) -> None:
        old = self._chip.mcu
        self.resets += 1
        self._restart()
        new = self._chip.mcu
        new.sram[:] = old.sram
        new.watchdog.scratch_data = old.watchdog.scratch_data
        new.watchdog._reason = old.watchdog._reason

    def _restart(self) -> None:
        """A new chip is the surest way to leave nothing of the old one's state."""
        flash = self._chip.mcu.flash[:_FLASH_BYTES]
        self._start(self.now_ns)
        self._chip.mcu.flash[:_FLASH_BYTES] = flash

    def _start(self, now_ns: int) -> None:
        self._chip = Chip(now_ns, self.wiring, self._jumpers, self.flash)
        self._chip.mcu.timer.reset()
        usb = self._chip.mcu.usb_ctrl
        self._console = Console(usb, self.console_output) if self._has_console else None
