"""The STM32F405: its bus, its time, and the links between its peripherals."""

from typing import Any

from host_tests.chips.stm32.adc import Adc
from host_tests.chips.stm32.dma import Dma, Stream
from host_tests.chips.stm32.i2c import I2c
from host_tests.chips.stm32.pads import PINS, Pad
from host_tests.chips.stm32.peripheral import ChipError, Peripheral
from host_tests.chips.stm32.system import Backup, Power, Rcc, WindowWatchdog
from host_tests.chips.stm32.timer import Timer
from host_tests.chips.stm32.usart import Usart
from utach_tools.virtual.wiring import Wiring
from utach_tools.virtual.wiring.square import Trace

BASES = {  # table 1
    "TIM2": 0x40000000,
    "TIM3": 0x40000400,
    "TIM4": 0x40000800,
    "TIM5": 0x40000C00,
    "TIM7": 0x40001400,
    "TIM12": 0x40001800,
    "RTC": 0x40002800,
    "WWDG": 0x40002C00,
    "USART2": 0x40004400,
    "I2C2": 0x40005800,
    "PWR": 0x40007000,
    "TIM8": 0x40010400,
    "ADC1": 0x40012000,
    "RCC": 0x40023800,
    "DMA1": 0x40026000,
    "DMA2": 0x40026400,
}
_ACCESS_NS = 60
_SPIN_NS = 2000  # what a loop that waits on one register takes for a turn, to save the PC's time
_SPINS_AFTER = 3
_RAM = 0x20000000
_BUFFER_BITS = 16


class Chip:
    """Only accesses to registers take time. Whoever runs the firmware adds the rest."""

    def __init__(self, wiring: Wiring, now_ns: int = 0) -> None:
        self.wiring = wiring
        self.now_ns = now_ns
        self.outputs: dict[str, Trace] = {}  # by alternate function
        self.streams: dict[str, Stream] = {}  # those enabled, by request
        self.pads = {name: Pad(self, name) for name in PINS}
        self.timers = {name: Timer(self, name) for name in BASES if name.startswith("TIM")}
        self.adc = Adc(self, "ADC1")
        self.usart = Usart(self, "USART2")
        self.watchdog = WindowWatchdog(self, "WWDG")
        self.backup = Backup(self, "RTC")
        rcc = Rcc(self, "RCC")
        others = [self.adc, self.usart, I2c(self, "I2C2"), Dma(self, "DMA1"), Dma(self, "DMA2")]
        others += [rcc, Power(self, "PWR"), self.backup, self.watchdog]
        self.peripherals = {part.name: part for part in (*self.timers.values(), *others)}
        self._registers = {
            BASES[part.name] + offset: (part, name, bits)
            for part in self.peripherals.values()
            for offset, (name, bits) in part.REGISTERS.items()
            if name in part.values
        }
        self._buffers: list[Any] = []
        self._last_read = self._same_reads = 0
        rcc.clocked = self.backup.clocked = True
        rcc.write("APB1ENR", 1 << 28)  # MicroPython's start-up clocks PWR

    def read(self, address: int) -> int:
        self._same_reads = self._same_reads + 1 if address == self._last_read else 0
        self._last_read = address
        self.now_ns += _SPIN_NS if self._same_reads > _SPINS_AFTER else _ACCESS_NS
        part, name, _ = self._register(address)
        part.catch_up()
        return part.read(name)

    def write(self, address: int, value: int) -> None:
        self.now_ns += _ACCESS_NS
        self._register(address)[0].catch_up()
        self._write(address, value)

    def write_by_dma(self, time_ns: int, address: int, value: int) -> None:
        now_ns, self.now_ns = self.now_ns, time_ns
        self._write(address, value)
        self.now_ns = now_ns

    def catch_up(self) -> None:
        for part in self.peripherals.values():
            part.catch_up()

    def look_again(self) -> None:
        """Call this when the future of an input may have changed."""
        for timer in self.timers.values():
            if timer.encoder:
                timer.encoder.due_ns = 0

    def keep_backup_of(self, former: "Chip") -> None:
        """Take over what outlives a reset."""
        self.backup.values = former.backup.values
        self.backup.sram = former.backup.sram

    def modelled_bits(self, address: int) -> int:
        return self._registers[address][2] if address in self._registers else 0

    def address_of(self, buffer: Any) -> int:
        known = (number for number, other in enumerate(self._buffers) if other is buffer)
        number = next(known, len(self._buffers))
        self._buffers[number : number + 1] = [buffer]
        return _RAM + (number << _BUFFER_BITS)

    def ram(self, address: int, length: int) -> memoryview:
        number, start = divmod(address - _RAM, 1 << _BUFFER_BITS)
        if 0 <= number < len(self._buffers):
            memory = memoryview(self._buffers[number]).cast("B")[start : start + length]
            if len(memory) == length:
                return memory
        raise ChipError(f"DMA would run over {length} bytes at {address:#x}, which is no buffer")

    def pad_of(self, function: str) -> Pad:
        pads = [pad for pad in self.pads.values() if pad.function == function]
        if len(pads) != 1:
            raise ChipError(f"{function} is in use, and {len(pads)} pins are connected to it")
        return pads[0]

    def drive(self, function: str, trace: Trace | None) -> None:
        """Say what a peripheral's output does from now on, or that it is off."""
        if self.outputs.pop(function, None) or trace:
            self.outputs |= {function: trace} if trace else {}
            for pad in self.pads.values():
                if pad.function == function:
                    pad.refresh()

    def stream_of(self, request: str, part: Peripheral, register: str) -> Stream | None:
        stream = self.streams.get(request)
        if stream and self._register(stream.address)[:2] != (part, register):
            raise ChipError(f"the stream for {request} does not point at {register}")
        return stream

    def _register(self, address: int) -> tuple[Peripheral, str, int]:
        register = self._registers.get(address)
        if not register:
            raise ChipError(f"no register is modelled at {address:#x}")
        if not register[0].clocked:
            raise ChipError(f"{register[0].name} has no clock, so {register[1]} is out of reach")
        return register

    def _write(self, address: int, value: int) -> None:
        part, name, bits = self._register(address)
        if value & ~bits:
            raise ChipError(f"{part.name}: bits {value & ~bits:#x} of {name} are not modelled")
        self._last_read = 0
        part.write(name, value)
