"""A Pico that runs the official MicroPython image, and is watched only at its pins."""

from pathlib import Path

from rp2040py.device.load_flash import load_uf2
from rp2040py.memory_map import RAM_START_ADDRESS

from host_tests.chips import heap
from host_tests.chips.console import Console
from host_tests.chips.flash_use import FlashUse
from host_tests.chips.rp2040.chip import Chip
from host_tests.chips.rp2040.flash_cache import MISS_CYCLES, FlashCache
from host_tests.chips.rp2040.pins import Jumpers
from host_tests.chips.rp2040.usb import UsbHost
from utach_tools.build import image, littlefs_image
from utach_tools.errors import UtachError
from utach_tools.virtual.wiring import Wiring

_FLASH_BYTES = littlefs_image.FLASH_BYTES
_WATCHDOG_LOAD = 4


class EmulatedPico:
    """A VirtualBoard. It has no threads, so a booted one can be forked."""

    def __init__(
        self,
        files: Path | None,
        wiring: Wiring | None = None,
        *,
        console: bool = False,
        jumpers: dict[int, int] | None = None,
        sensor: bool = False,
        model: str = "pico",
        uf2: Path | None = None,
    ) -> None:
        """`console` plugs USB into a host. `jumpers` lead from output to input GPIOs, in place of
        the sensor or, with `sensor`, beside it.

        `uf2` takes the place of the model's image. Without `files` the rest of the flash is blank.
        """
        uf2 = uf2 or image.find_image(model)
        if uf2 is None:
            raise UtachError(image.missing(model))
        self.wiring = wiring or Wiring()
        self.flash = FlashUse()
        self.flash_cache: FlashCache | None = None
        self.resets = 0  # by the watchdog or machine.reset()
        self.console = Console(plugged=console)
        self.console_output = self.console.output
        self._jumpers = Jumpers(jumpers or {}, sensor)
        size_bytes = littlefs_image.SIZES_BYTES[model]
        self._file_system = slice(_FLASH_BYTES - size_bytes, _FLASH_BYTES)
        self._start(0)
        load_uf2(uf2, self._chip.mcu)
        if files is not None:
            self._chip.mcu.flash[self._file_system] = littlefs_image.pack(files, size_bytes)

    @property
    def now_ns(self) -> int:
        return self._chip.now_ns

    @property
    def watchdog_feeds(self) -> int:
        """Since the last reset."""
        return self._chip.watchdog.writes[_WATCHDOG_LOAD]

    def run_until(self, time_ns: int) -> None:
        while self.now_ns < time_ns:
            self._host.follow_console()
            if self.flash_cache is not None:
                self.flash_cache.find_fixed_code()
            self._chip.run_until(time_ns)
            if self._chip.reset_ns is not None:
                self._reset()

    def power_cycle(self) -> None:
        self._chip.shut_down()
        self.wiring.lcd.power_up()
        self._restart()

    def model_flash_cache(self, miss_cycles: int = MISS_CYCLES) -> None:
        """Let reads of the flash take a real board's time, until the next reset. It is slower."""
        self.flash_cache = self._chip.model_flash_cache(miss_cycles)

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
        if not self.console.plugged:
            raise ValueError("this board has no console: make it with console=True")
        self.console.unsent += data

    def files(self) -> dict[str, bytes]:
        return littlefs_image.unpack(bytes(self._chip.mcu.flash[self._file_system]))

    def heap_used_bytes(self) -> int:
        return heap.used_bytes(self._chip.mcu.sram)

    def heap_allocated_bytes(self) -> int:
        """Since the last collection. It rises at every allocation, even one freed at once."""
        return heap.allocated_bytes(self._chip.mcu.sram)

    def heap_largest_free_bytes(self) -> int:
        return heap.largest_free_bytes(self._chip.mcu.sram)

    def whereabouts(self) -> tuple[int, int, int]:
        """PC, LR and SP, for a profile."""
        core = self._chip.mcu.core
        return core.pc, core.lr, core.sp

    def memories(self) -> dict[int, memoryview]:
        """Those that the firmware's code may lie in, by address. RAM comes first."""
        return {RAM_START_ADDRESS: memoryview(self._chip.mcu.sram)}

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
        self.flash_cache = None
        self.console.unsent.clear()
        self._host = UsbHost(self._chip.usb, self.console)
