"""Unicorn as a Cortex-M4 with the STM32F405's memories, and a clock that counts instructions."""

import ctypes
import random
from collections.abc import Callable
from typing import Any

import unicorn
from unicorn import arm_const

from host_tests.chips.stm32.peripheral import ChipError

_untyped: Any = unicorn  # it says that it has types, and has none

CPU_HZ = 168_000_000
FLASH_ADDRESS, FLASH_BYTES = 0x0800_0000, 0x10_0000
FILE_SYSTEM = slice(0x4000, 0x2_0000)  # of the flash
RAM_ADDRESS, RAM_BYTES = 0x2000_0000, 0x2_0000
_STACK_ADDRESS = 0x2001_C000
_CCM_ADDRESS, _CCM_BYTES = 0x1000_0000, 0x1_0000
_ROM_ADDRESS, _ROM_BYTES = 0x1FFF_0000, 0x8000  # with the unique ID and the calibration values
_HANDLER_RETURN = _ROM_ADDRESS  # holds a WFI, at which Unicorn stops
_WFI = b"\x30\xbf"
_THUMB_STATE = 1 << 24
_EXCEPTION_FRAME_BYTES = 104  # with the floating-point registers

# An instruction takes 2.25 cycles, which fits a real board's benchmark scores: 28 take 375 ns.
_INSTRUCTIONS, _TAKE_NS = 28, 375
_DATA = unicorn.UC_PROT_READ | unicorn.UC_PROT_WRITE
_CODE = unicorn.UC_PROT_READ | unicorn.UC_PROT_EXEC


class Processor:
    """Unicorn has no interrupts, so a handler runs as a plain call from a saved context."""

    def __init__(self) -> None:
        self.flash = bytearray(b"\xff" * FLASH_BYTES)
        self.ram = bytearray(RAM_BYTES)
        self.asleep = False
        engine = self._engine = _untyped.Uc(unicorn.UC_ARCH_ARM, unicorn.UC_MODE_THUMB)
        engine.ctl_set_cpu_model(arm_const.UC_CPU_ARM_CORTEX_M4)
        self._map_memories()
        self._executed, self._limit = self._find_counters()
        self._fresh = engine.context_save()
        self._interrupted: list[Any] = []
        self._began_ns = 0  # when this run's first instruction did, with all stalls added
        self._pc = 0
        self._failure: BaseException | None = None

    @property
    def now_ns(self) -> int:
        return self._began_ns + self._executed.value * _TAKE_NS // _INSTRUCTIONS

    @property
    def masks(self) -> tuple[int, int]:
        """PRIMASK and BASEPRI."""
        read = self._engine.reg_read
        return read(arm_const.UC_ARM_REG_PRIMASK), read(arm_const.UC_ARM_REG_BASEPRI)

    @property
    def whereabouts(self) -> tuple[int, int, int]:
        """PC, LR and SP."""
        read = self._engine.reg_read
        return self._pc, read(arm_const.UC_ARM_REG_LR), read(arm_const.UC_ARM_REG_SP)

    def attach(
        self,
        address: int,
        size: int,
        read: Callable[[int, int], int],
        write: Callable[[int, int, int], None],
    ) -> None:
        """Both are given the offset and the size in bytes, and `write` the value."""

        def guarded_read(_engine: object, offset: int, size: int, _data: None) -> int:
            try:
                return read(offset, size)
            except BaseException as failure:  # Unicorn would keep it, but then lack a value
                self._failure = failure
                self.pause()
                return 0

        def plain_write(_engine: object, offset: int, size: int, value: int, _data: None) -> None:
            write(offset, size, value)

        self._engine.mmio_map(address, size, guarded_read, None, plain_write, None)

    def scramble_ram(self) -> None:
        self.ram[:] = random.Random(0).randbytes(RAM_BYTES)

    def erase_flash(self, start: int, end: int) -> None:
        self.flash[start:end] = b"\xff" * (end - start)
        self._engine.ctl_remove_cache(FLASH_ADDRESS + start, FLASH_ADDRESS + end)

    def reset(self) -> None:
        self._engine.context_restore(self._fresh)
        self._engine.reg_write(arm_const.UC_ARM_REG_SP, self.word(FLASH_ADDRESS))
        self._pc = self.word(FLASH_ADDRESS + 4)
        self._interrupted.clear()
        self.asleep = False

    def word(self, address: int) -> int:
        return int.from_bytes(self._engine.mem_read(address, 4), "little")

    def stall(self, duration_ns: int) -> None:
        self._began_ns += duration_ns
        self._limit.value = max(0, self._limit.value - duration_ns * _INSTRUCTIONS // _TAKE_NS)

    def pause(self) -> None:
        """End this run after the instruction. Unicorn's own stop would execute that twice."""
        self._limit.value = 0

    def run(self, duration_ns: int) -> bool:
        """Stop early at a WFI or a pause, or at the end of a handler, and return whether that."""
        engine = self._engine
        try:
            engine.emu_start(self._pc | 1, 0, 0, duration_ns * _INSTRUCTIONS // _TAKE_NS + 1)
        except _untyped.UcError as error:
            pc = engine.reg_read(arm_const.UC_ARM_REG_PC)
            raise ChipError(f"the CPU faults near {pc:#010x}: {error}") from error
        finally:
            cut_short = self._executed.value > self._limit.value  # it counts before it executes
            self._executed.value -= cut_short
            self._began_ns, self._executed.value = self.now_ns, 0
        if failure := self._failure:
            self._failure = None
            raise failure
        self._pc = engine.reg_read(arm_const.UC_ARM_REG_PC)
        if self._pc == _HANDLER_RETURN + len(_WFI):
            context, self._pc = self._interrupted.pop()
            engine.context_restore(context)
            return True
        self.asleep = not cut_short
        return False

    def call_handler(self, address: int) -> None:
        engine = self._engine
        self._interrupted.append((engine.context_save(), self._pc))
        stack = engine.reg_read(arm_const.UC_ARM_REG_SP)
        engine.reg_write(arm_const.UC_ARM_REG_SP, stack - _EXCEPTION_FRAME_BYTES & ~7)
        engine.reg_write(arm_const.UC_ARM_REG_LR, _HANDLER_RETURN | 1)
        engine.reg_write(arm_const.UC_ARM_REG_EPSR, _THUMB_STATE)
        self._pc = address

    def _map_memories(self) -> None:
        """Unicorn is slow to store where there may be code, so only heap and drive allow both."""
        engine = self._engine
        flash, ram = (
            ctypes.addressof(ctypes.c_char.from_buffer(memory)) for memory in (self.flash, self.ram)
        )
        for start, end, access in (
            (0, FILE_SYSTEM.start, _CODE),
            (FILE_SYSTEM.start, FILE_SYSTEM.stop, _CODE | _DATA),
            (FILE_SYSTEM.stop, FLASH_BYTES, _CODE),
        ):
            engine.mem_map_ptr(FLASH_ADDRESS + start, end - start, access, flash + start)
        heap_bytes = _STACK_ADDRESS - RAM_ADDRESS
        engine.mem_map_ptr(RAM_ADDRESS, heap_bytes, _CODE | _DATA, ram)
        engine.mem_map_ptr(_STACK_ADDRESS, RAM_BYTES - heap_bytes, _DATA, ram + heap_bytes)
        engine.mem_map(_CCM_ADDRESS, _CCM_BYTES, _DATA)
        engine.mem_map(_ROM_ADDRESS, _ROM_BYTES, _CODE)
        engine.mem_write(_HANDLER_RETURN, _WFI)

    def _find_counters(self) -> tuple[ctypes.c_size_t, ctypes.c_size_t]:
        """Return Unicorn's count of instructions and its limit, which it offers no call for.

        They are neighbours in its state, and are known by their values after one instruction.
        """
        limit = 0x5EED_F00D
        self._engine.emu_start(_HANDLER_RETURN | 1, 0, 0, limit)
        state = self._engine._uch.value or 0
        size = ctypes.sizeof(ctypes.c_size_t)
        for address in range(state, state + 4096, size):
            pair = [ctypes.c_size_t.from_address(address + at) for at in (0, size)]
            if [counter.value for counter in pair] == [1, limit]:
                pair[0].value = 0
                return pair[0], pair[1]
        raise LookupError("this version of unicorn counts its instructions in another way")
