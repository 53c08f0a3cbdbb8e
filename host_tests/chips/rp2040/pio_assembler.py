"""MicroPython's `rp2.asm_pio` on the PC, so that the firmware's own programs can be loaded."""

import runpy
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from types import FunctionType, SimpleNamespace
from typing import Any
from unittest.mock import patch

from rp2040py.utils import pio_assembler as encode

_MEMORY_WORDS = 32
_EXEC, _BLOCK, _NO_BLOCK, _CONDITIONAL = 8, 0x21, 0x01, 0x40
_OPERANDS: dict[str, object] = {
    **dict(gpio=0, pins=0, x=1, y=2, null=3, pindirs=4, pc=5, status=5, isr=6, osr=7, exec=_EXEC),
    **dict(not_x=1, x_dec=2, not_y=3, y_dec=4, x_not_y=5, pin=6, not_osre=7),
    **dict(block=_BLOCK, noblock=_NO_BLOCK, iffull=_CONDITIONAL, ifempty=_CONDITIONAL),
    "invert": lambda source: source | encode.PIO_OP_INVERT << 3,
    "reverse": lambda source: source | encode.PIO_OP_BITREV << 3,
}
_VERBS = "wrap_target wrap label word nop jmp wait in_ out push pull mov set"


class PIO:
    IN_LOW, IN_HIGH, OUT_LOW, OUT_HIGH = range(4)
    SHIFT_LEFT, SHIFT_RIGHT = range(2)
    JOIN_NONE, JOIN_TX, JOIN_RX = range(3)


@dataclass(frozen=True)
class Program:
    """Assembled for address 0. Pin states are PIO.IN_LOW and so on, one for each pin."""

    words: list[int]
    execctrl: int
    shiftctrl: int
    out_pins: tuple[int, ...]
    set_pins: tuple[int, ...]
    side_pins: tuple[int, ...]


@dataclass
class _Instruction:
    word: int
    target: object = None
    side_value: int | None = None
    delay_cycles: int = 0

    def side(self, value: int) -> "_Instruction":
        self.side_value = value
        return self

    def delay(self, cycles: int) -> "_Instruction":
        self.delay_cycles = cycles
        return self

    __getitem__ = delay


class _Listing:
    def __init__(self) -> None:
        self.instructions: list[_Instruction] = []
        self.labels: dict[object, int] = {}
        self.bottom = 0
        self.top: int | None = None

    def wrap_target(self) -> None:
        self.bottom = len(self.instructions)

    def wrap(self) -> None:
        self.top = len(self.instructions) - 1

    def label(self, name: object) -> None:
        if name in self.labels:
            raise ValueError(f"the label {name!r} stands twice")
        self.labels[name] = len(self.instructions)

    def word(self, word: int, target: object = None) -> _Instruction:
        self.instructions.append(_Instruction(word, target))
        return self.instructions[-1]

    def nop(self) -> _Instruction:
        return self.mov(encode.PIO_MOV_DEST_Y, encode.PIO_SRC_Y)

    def jmp(self, *operands: Any) -> _Instruction:
        *condition, target = operands
        return self.word(encode.pio_jmp(0, *condition), target)

    def wait(self, level: int, source: int, index: int) -> _Instruction:
        kind = encode.PIO_WAIT_SRC_PIN if source else encode.PIO_WAIT_SRC_GPIO
        return self.word(encode.pio_wait(bool(level), kind, index))

    def in_(self, source: int, bits: int) -> _Instruction:
        return self.word(encode.pio_in(source, bits))

    def out(self, target: int, bits: int) -> _Instruction:
        return self.word(encode.pio_out(encode.PIO_DEST_EXEC if target == _EXEC else target, bits))

    def push(self, *flags: int) -> _Instruction:
        # The encoders' second argument is the block bit, whatever its name says.
        return self.word(encode.pio_push(_CONDITIONAL in flags, _NO_BLOCK not in flags))

    def pull(self, *flags: int) -> _Instruction:
        return self.word(encode.pio_pull(_CONDITIONAL in flags, _NO_BLOCK not in flags))

    def mov(self, target: int, source: int) -> _Instruction:
        target = encode.PIO_MOV_DEST_EXEC if target == _EXEC else target
        return self.word(encode.pio_mov(target, source, source >> 3))

    def set(self, target: int, value: int) -> _Instruction:
        return self.word(encode.pio_set(target, value))

    def link(self, side_count: int, optional: bool) -> list[int]:
        if len(self.instructions) > _MEMORY_WORDS:
            raise ValueError(f"{len(self.instructions)} instructions do not fit a PIO block")
        delay_bits = 5 - side_count - optional
        words = []
        for address, each in enumerate(self.instructions):
            if each.delay_cycles >> delay_bits or (each.side_value or 0) >> side_count:
                raise ValueError(f"the delay or side-set of instruction {address} is too large")
            side = 0 if each.side_value is None else optional << side_count | each.side_value
            target = 0 if each.target is None else self.labels[each.target]
            words.append(each.word | (side << delay_bits | each.delay_cycles) << 8 | target)
        return words


def asm_pio(
    *,
    out_init: int | tuple[int, ...] = (),
    set_init: int | tuple[int, ...] = (),
    sideset_init: int | tuple[int, ...] = (),
    side_pindir: bool = False,
    in_shiftdir: int = PIO.SHIFT_LEFT,
    out_shiftdir: int = PIO.SHIFT_LEFT,
    autopush: bool = False,
    autopull: bool = False,
    push_thresh: int = 32,
    pull_thresh: int = 32,
    fifo_join: int = PIO.JOIN_NONE,
) -> Callable[[FunctionType], Program]:
    out_pins, set_pins, side_pins = (
        (states,) if isinstance(states, int) else states
        for states in (out_init, set_init, sideset_init)
    )
    shiftctrl = autopush << 16 | autopull << 17 | in_shiftdir << 18 | out_shiftdir << 19
    shiftctrl |= push_thresh % 32 << 20 | pull_thresh % 32 << 25 | fifo_join << 30

    def assemble(source: FunctionType) -> Program:
        listing = _Listing()
        # As on the board, the program sees its closure but not its module's names.
        names = _OPERANDS | {verb: getattr(listing, verb) for verb in _VERBS.split()}
        FunctionType(source.__code__, names, None, source.__defaults__, source.__closure__)()
        optional = bool(side_pins) and any(i.side_value is None for i in listing.instructions)
        words = listing.link(len(side_pins), optional)
        top = len(words) - 1 if listing.top is None else listing.top
        execctrl = listing.bottom << 7 | top << 12 | side_pindir << 29 | optional << 30
        return Program(words, execctrl, shiftctrl, out_pins, set_pins, side_pins)

    return assemble


def load_programs(path: Path) -> SimpleNamespace:
    """Run a module that imports `rp2`, and return its names."""
    with_rp2 = patch.dict(sys.modules, rp2=SimpleNamespace(PIO=PIO, asm_pio=asm_pio))
    programs = SimpleNamespace(**with_rp2(runpy.run_path)(str(path)))
    programs.position = with_rp2(programs.position)
    return programs
