"""Runs the port's own files under CPython, with stand-ins for MicroPython's modules."""

import builtins
import sys
from collections.abc import Callable
from functools import cache, wraps
from pathlib import Path
from types import CodeType, FrameType, ModuleType, SimpleNamespace
from typing import Any

from host_tests.chips.stm32 import pads
from host_tests.chips.stm32.chip import BASES, Chip
from host_tests.chips.stm32.peripheral import APB1_HZ, APB2_HZ, NS_PER_S, ChipError, ChipReset
from utach import heap
from utach_tools.build import bundled

SOFT_RESET, PWRON_RESET, HARD_RESET, WDT_RESET = range(4)
_CPU_HZ = 168_000_000
_SMALL_INTS = range(-(1 << 30), 1 << 30)
_TICKS_PERIOD = 1 << 30


class Interpreter:
    """One run of MicroPython, from a reset or a soft reset.

    Of all that allocates, it knows only integers of over 30 bits, which a PC would hide.
    """

    def __init__(self, chip: Chip, reset_cause: int) -> None:
        self.heap_locked = False
        self._chip = chip
        self._modules: dict[str, Any] = {
            "machine": _machine(chip, reset_cause),
            "micropython": SimpleNamespace(const=lambda value: value, viper=self._viper),
            "pyb": SimpleNamespace(USB_VCP=_UnpluggedUsb),
            "stm": self._stm(),
            "time": _time(chip),
            "uctypes": SimpleNamespace(addressof=chip.address_of, bytearray_at=chip.backup.sram_at),
        }
        self._builtins = vars(builtins) | {"__import__": self._import, "ptr32": self._ptr32}

    def load(self, name: str) -> Any:
        if name not in self._modules:
            self._modules[name] = module = ModuleType(name)
            vars(module)["__builtins__"] = self._builtins
            exec(_compiled(bundled.PACKAGE.parent / f"{name.replace('.', '/')}.py"), vars(module))
        return self._modules[name]

    def _import(self, name: str, *rest: Any) -> Any:
        is_own = name in self._modules or name.startswith("utach.ports.")
        return self.load(name) if is_own else __import__(name, *rest)

    def _ptr32(self, target: Any) -> Any:
        return _Words(self._chip, int(target), 4) if isinstance(target, int) else target

    def _made(self, value: int) -> int:
        if self.heap_locked and value not in _SMALL_INTS:
            frame: FrameType | None = sys._getframe()
            while frame and frame.f_code is not heap.allocating.__code__:
                frame = frame.f_back
            if not frame:
                raise ChipError(f"{value:#x} is no small int, and the heap is locked")
        return value

    def _viper(self, function: Callable[..., Any]) -> Callable[..., Any]:
        @wraps(function)
        def checked(*arguments: Any) -> Any:
            result = function(*arguments)
            return self._made(result) if result else result

        return checked

    def _stm(self) -> SimpleNamespace:
        made, chip = self._made, self._chip

        class Address(int):
            def __add__(self, offset: int) -> int:
                return Address(made(int(self) + offset))

        class Memory(_Words):
            def __getitem__(self, address: int) -> int:
                return made(super().__getitem__(address))

        names = {name: Address(base) for name, base in BASES.items()}
        names["ADC123_COMMON"] = Address(BASES["ADC1"] + 0x300)
        return SimpleNamespace(**names, **_register_offsets(chip), mem32=Memory(chip, 0, 1))


class _UnpluggedUsb:
    RTS, CTS = 1, 2

    def setinterrupt(self, key: int) -> None:
        pass

    def init(self, flow: int) -> None:
        pass

    def readinto(self, chunk: bytearray) -> None:
        pass


class _Words:
    def __init__(self, chip: Chip, base: int, stride: int) -> None:
        self._chip, self._base, self._stride = chip, base, stride

    def __getitem__(self, index: int) -> int:
        """As on the board, the result is signed."""
        return (self._chip.read(self._base + self._stride * index) ^ 1 << 31) - (1 << 31)

    def __setitem__(self, index: int, value: int) -> None:
        self._chip.write(self._base + self._stride * index, value & 0xFFFFFFFF)


@cache
def _compiled(path: Path) -> CodeType:
    return compile(path.read_text(encoding="utf-8"), path, "exec", dont_inherit=True)


def _register_offsets(chip: Chip) -> dict[str, int]:
    return {
        f"{name.rstrip('0123456789')}_{register}": offset
        for name, part in chip.peripherals.items()
        for offset, (register, _) in part.REGISTERS.items()
    }


def _time(chip: Chip) -> SimpleNamespace:
    def sleep_us(duration_us: int) -> None:
        chip.now_ns += 1000 * duration_us

    half = _TICKS_PERIOD // 2
    return SimpleNamespace(
        ticks_ms=lambda: chip.now_ns // 1_000_000 % _TICKS_PERIOD,
        ticks_us=lambda: chip.now_ns // 1000 % _TICKS_PERIOD,
        ticks_cpu=lambda: chip.now_ns * _CPU_HZ // NS_PER_S % _TICKS_PERIOD,
        ticks_diff=lambda late, early: (late - early + half) % _TICKS_PERIOD - half,
        sleep_us=sleep_us,
    )


def _machine(chip: Chip, reset_cause: int) -> SimpleNamespace:
    class Pin:
        IN, OUT, ALT, ANALOG = pads.IN, pads.OUT, pads.ALT, pads.ANALOG
        OPEN_DRAIN, ALT_OPEN_DRAIN = pads.OPEN_DRAIN, pads.ALT_OPEN_DRAIN
        PULL_UP, PULL_DOWN = pads.PULL_UP, pads.PULL_DOWN

        def __init__(self, name: str, *settings: int, **named: int) -> None:
            if name not in chip.pads:
                raise ValueError(f"Pin({name}) doesn't exist")
            self._pad = chip.pads[name]
            if settings:
                self.init(*settings, **named)

        def init(
            self, mode: int, pull: int | None = None, value: int | None = None, alt: int = -1
        ) -> None:
            self._pad.configure(mode, pull, alt, None if value is None else bool(value))

        def __call__(self, value: int | None = None) -> int | None:
            if value is None:
                return int(self._pad.level())
            self._pad.latch(bool(value))
            return None

        def port(self) -> int:
            return "ABC".index(self._pad.chip_name[1])

        def pin(self) -> int:
            return int(self._pad.chip_name[2:])

    def reset() -> None:
        raise ChipReset(by_watchdog=False)

    return SimpleNamespace(
        Pin=Pin,
        freq=lambda: (_CPU_HZ, _CPU_HZ, APB1_HZ, APB2_HZ),
        reset=reset,
        reset_cause=lambda: reset_cause,
        PWRON_RESET=PWRON_RESET,
        WDT_RESET=WDT_RESET,
    )
