"""The Cortex-M4's own peripherals: SysTick, the NVIC and the cycle counter (PM0214, chapter 4)."""

import math

from host_tests.chips.stm32.emulated.processor import CPU_HZ, FLASH_ADDRESS, Processor
from host_tests.chips.stm32.peripheral import NS_PER_S, ChipReset, ns_of

ADDRESS, SIZE = 0xE000_0000, 0x10_0000
FIRST_IRQ = 16  # the exception number of interrupt 0
_PENDSV, _SYSTICK = 14, 15
_CYCCNT, _CTRL, _LOAD, _VAL = 0x1004, 0xE010, 0xE014, 0xE018
_ISER, _ICER, _ISPR, _ICPR, _IPR = 0xE100, 0xE180, 0xE200, 0xE280, 0xE400
_ICSR, _VTOR, _AIRCR, _SHPR, _STIR = 0xED04, 0xED08, 0xED0C, 0xED18, 0xEF00
_ENABLE, _TICKINT, _COUNTFLAG = 1, 2, 1 << 16
_PENDSVSET, _SYSRESETREQ = 1 << 28, 4
_THREAD_PRIORITY = 256


class SystemControl:
    def __init__(self, processor: Processor) -> None:
        self.pending: set[int] = set()  # exception numbers
        self.next_tick_ns: float = math.inf
        self.ticks_taken = 0
        self._processor = processor
        self._memory = bytearray(0xF000)  # all that only needs to be read back
        self._enabled = (1 << FIRST_IRQ) - 1  # a bit for each exception number
        self._active = [_THREAD_PRIORITY]
        self._tick_control = self._tick_cycle = self._zero_cycle = 0
        self._tick_cycles = 1

    def read(self, offset: int, size: int) -> int:
        if offset == _VAL:
            return (self._tick_cycle - self._cycle() - 1) % self._tick_cycles
        if offset == _CTRL:
            self.tick()
            if _SYSTICK in self.pending:  # a run can outlast its tick, but the handler is due now
                self._processor.pause()
            control = self._tick_control
            self._tick_control &= ~_COUNTFLAG
            return control
        if offset == _CYCCNT:
            return self._cycle() - self._zero_cycle & 0xFFFF_FFFF
        return int.from_bytes(self._memory[offset : offset + size], "little")

    def write(self, offset: int, size: int, value: int) -> None:
        if offset < len(self._memory):
            self._memory[offset : offset + size] = value.to_bytes(size, "little")
        bank, exceptions = offset & ~0x7F, value << FIRST_IRQ + 8 * (offset & 0x7F)
        if offset in (_CTRL, _LOAD, _VAL):
            self._set_up_tick(offset, value)
        elif offset == _CYCCNT:
            self._zero_cycle = self._cycle() - value
        elif offset == _AIRCR and value & _SYSRESETREQ:
            raise ChipReset(by_watchdog=False)
        elif offset == _ICSR and value & _PENDSVSET:
            self.pending.add(_PENDSV)
        elif offset == _STIR:
            self.pending.add(FIRST_IRQ + value)
        elif bank == _ISER:
            self._enabled |= exceptions
        elif bank == _ICER:
            self._enabled &= ~exceptions
        elif bank == _ISPR:
            self.pending |= {n for n in range(exceptions.bit_length()) if exceptions >> n & 1}
        elif bank == _ICPR:
            self.pending = {n for n in self.pending if not exceptions >> n & 1}
        self._processor.pause()

    def tick(self) -> None:
        """Ticks that fall while the CPU is stalled are one tick, as on the chip."""
        if self._processor.now_ns >= self.next_tick_ns:
            missed = (self._cycle() - self._tick_cycle) // self._tick_cycles
            self._tick_cycle += (missed + 1) * self._tick_cycles
            self.next_tick_ns = ns_of(self._tick_cycle, CPU_HZ)
            self._tick_control |= _COUNTFLAG
            if self._tick_control & _TICKINT:
                self.pending.add(_SYSTICK)

    def dispatch(self) -> bool:
        """Enter the handler that is due. Return whether one waits for a mask to be lifted."""
        due = [(self._priority(n), n) for n in self.pending if self._enabled >> n & 1]
        if not due or min(due)[0] >= self._active[-1]:
            return False
        priority, number = min(due)
        processor = self._processor
        processor.asleep = False
        all_masked, masked_from = processor.masks
        if all_masked or 0 < masked_from <= priority:
            return True
        self.pending.remove(number)
        self.ticks_taken += number == _SYSTICK
        self._active.append(priority)
        table = self.read(_VTOR, 4) or FLASH_ADDRESS
        processor.call_handler(processor.word(table + 4 * number))
        return False

    def end_handler(self) -> None:
        self._active.pop()

    @property
    def in_handler(self) -> bool:
        return len(self._active) > 1

    def _priority(self, number: int) -> int:
        return self._memory[
            _IPR + number - FIRST_IRQ if number >= FIRST_IRQ else _SHPR + number - 4
        ]

    def _cycle(self) -> int:
        return self._processor.now_ns * CPU_HZ // NS_PER_S

    def _set_up_tick(self, offset: int, value: int) -> None:
        if offset == _LOAD:
            self._tick_cycles = value + 1
            return
        if offset == _VAL or not self._tick_control & _ENABLE:
            self._tick_cycle = self._cycle() + self._tick_cycles
        if offset == _CTRL:
            self._tick_control = value & ~_COUNTFLAG
        running = self._tick_control & _ENABLE
        self.next_tick_ns = ns_of(self._tick_cycle, CPU_HZ) if running else math.inf
