"""One RP2040, from one reset to the next."""

from rp2040py.peripherals.dma import DREQChannel

from host_tests.chips.flash_use import FlashUse
from host_tests.chips.rp2040.adc import Adc
from host_tests.chips.rp2040.dma import Dma
from host_tests.chips.rp2040.flash import Flash
from host_tests.chips.rp2040.flash_cache import FlashCache
from host_tests.chips.rp2040.i2c import I2c
from host_tests.chips.rp2040.pins import Jumpers, Pins
from host_tests.chips.rp2040.pio_block import PioBlock, run_blocks
from host_tests.chips.rp2040.processor import Processor, Sio
from host_tests.chips.rp2040.registers import CYCLE_NS, Block, CaughtUp, Counted, Resets
from host_tests.chips.rp2040.uart import Uart
from host_tests.chips.rp2040.usb import Controller
from utach_tools.virtual.wiring import Wiring

# Keys of rp2040py's bus: addresses without their last three digits.
_SSI, _RESETS, _IO_BANK0, _UART0, _I2C0 = 0x18000, 0x4000C, 0x40014, 0x40034, 0x40044
_ADC, _DMA, _USB, _PIO0, _PIO1 = 0x4004C, 0x50000, 0x50110, 0x50200, 0x50300
_WATCHDOG = 0x40058
_RESET_BITS = {0: _ADC, 2: _DMA, 3: _I2C0, 10: _PIO0, 11: _PIO1, 22: _UART0}
_LONGEST_LAG_NS = 100_000


class Chip:
    """PIO, ADC and the receiver lag behind the CPU, and catch up before it can see them."""

    def __init__(
        self, start_ns: int, wiring: Wiring, jumpers: Jumpers, flash_use: FlashUse
    ) -> None:
        self.reset_ns: int | None = None  # when the watchdog ended this chip's life
        self._processor = Processor(start_ns)
        self._caught_up_ns = -1
        mcu = self.mcu = self._processor.rp2040
        self._clock = mcu.clock
        self._pins = Pins(mcu, wiring, jumpers, self._catch_up)
        mcu.sio = Sio(mcu, self._pins.levels)
        mcu.dma = self._dma = Dma(mcu)
        self._pio = [self._pio_block(DREQChannel[f"DREQ_PIO{index}_TX0"]) for index in (0, 1)]
        self._pins.connect(self._pio)
        self._adc = Adc(wiring, self._dma)
        self._uart = Uart(mcu, wiring.rs485, self._catch_up)
        lazy: dict[int, Block] = {
            _IO_BANK0: mcu.peripherals[_IO_BANK0],
            _UART0: self._uart,
            _ADC: self._adc,
            _DMA: self._dma,
            _PIO0: self._pio[0],
            _PIO1: self._pio[1],
        }
        bus = mcu.peripherals
        bus.update({key: CaughtUp(block, self._catch_up) for key, block in lazy.items()})
        bus[_USB] = mcu.usb_ctrl = self.usb = Controller(mcu)
        bus[_I2C0] = I2c(mcu, wiring.i2c)
        bus[_SSI] = self._flash = Flash(mcu, flash_use)
        bus[_RESETS] = Resets({bit: bus[key] for bit, key in _RESET_BITS.items()})
        bus[_WATCHDOG] = self.watchdog = Counted(bus[_WATCHDOG])
        mcu.watchdog.on_watchdog_trigger = self._watchdog_fired
        self._pace = mcu.clock.create_alarm(self._keep_pace)
        self._keep_pace()

    @property
    def now_ns(self) -> int:
        return int(self._clock.nanos)

    def run_until(self, time_ns: int) -> None:
        """Stop early at a reset."""
        self._pins.read_wiring()
        self._processor.run_until(time_ns)
        self._catch_up()

    def model_flash_cache(self, miss_cycles: int) -> FlashCache:
        cache = FlashCache(self.mcu, miss_cycles)
        self._flash.on_write = cache.flush
        return cache

    def shut_down(self) -> None:
        self._catch_up()
        self.reset_ns = self.now_ns
        self._pins.release(self.reset_ns)

    def _watchdog_fired(self) -> None:
        self.shut_down()
        self._processor.stop()

    def _pio_block(self, first_request: int) -> PioBlock:
        request, first = self._dma.request, int(first_request)
        return PioBlock(
            self._pins.read_for_pio,
            self._pins.pio_changed,
            lambda number, wanted: request(first + number, wanted),
        )

    def _keep_pace(self) -> None:
        self._catch_up()
        self._pace.schedule(_LONGEST_LAG_NS)

    def _catch_up(self) -> None:
        now_ns = int(self._clock.nanos)
        if now_ns == self._caught_up_ns or self.reset_ns is not None:
            return  # DMA's own accesses come back here too
        self._caught_up_ns = now_ns
        run_blocks(self._pio, now_ns // CYCLE_NS)
        self._adc.catch_up(now_ns)
        self._pins.decoder.catch_up(now_ns)
        self._uart.catch_up(now_ns)
