"""One PIO state machine in time: exact to the cycle, and quick over stalls and idle loops."""

from collections.abc import Callable
from functools import cache
from typing import Protocol

from host_tests.chips.rp2040.pio_instructions import NEXT, STALL, Instructions, rotate_left

NEVER = 1 << 62
_FRACTION_BITS = 8  # of the clock divider; times here are in 256ths of a system cycle
_SYNCHRONISER_CYCLES = 2

Input = Callable[[int, int], tuple[int, int]]
"""From a GPIO and a cycle to its level then, and the cycle of its next change or NEVER."""

_Operation = Callable[[Instructions, int], int]
_OPERATIONS: tuple[_Operation, ...] = (
    Instructions.jmp,
    Instructions.wait,
    Instructions.in_,
    Instructions.out,
    Instructions.push_or_pull,
    Instructions.mov,
    Instructions.irq,
    Instructions.set_,
)


class Owner(Protocol):
    memory: list[int]

    def drive(self, cycle: int, mask: int, value: int, directions: int) -> bool:
        """Return whether a pin changed."""

    def fifo_moved(self, index: int) -> None: ...


class Machine(Instructions):
    def __init__(self, owner: Owner, index: int, read_input: Input) -> None:
        super().__init__()
        self.pc = 0
        self.divider = 1 << _FRACTION_BITS
        self.drives_pins = False
        self._owner, self._index, self._read_input = owner, index, read_input
        self._time = 0  # of the next instruction
        self._levels = self._watched = 0
        self._changes: dict[int, int] = {}  # when each watched GPIO is next seen to change
        self._next_change = NEVER

    def start_clock(self, cycle: int) -> None:
        self._time = cycle << _FRACTION_BITS

    def execute(self, word: int, cycle: int, running: bool) -> None:
        """Run a word that the CPU wrote. One that stalls is tried again when the machine runs."""
        resume = self._time
        self.start_clock(cycle)
        self._forget_inputs()
        self.forced = word
        self._step()
        self._time = resume + self.divider * (running and self.forced is None)

    def run(self, until_cycle: int) -> None:
        """Run every instruction that starts before this cycle."""
        end = until_cycle << _FRACTION_BITS
        visits: dict[int, tuple[int, ...]] = {}
        self._forget_inputs()
        while self._time < end:
            pc, events = self.pc, self.events
            ticks = self._step()
            self._time += (ticks or 1) * self.divider
            if self.pc > pc:
                continue
            if ticks:
                self._skip_loop(visits, end)
            elif events == self.events:
                rest = min(end, self._next_change) - self._time
                self._time += max(0, rest + -rest % self.divider)

    def _step(self) -> int:
        """Run one instruction and return the machine cycles that it takes, or 0 if it stalls."""
        forced, self.forced = self.forced, None
        word = self._owner.memory[self.pc] if forced is None else forced
        operation, side, delay = _decode(word, self.side_bits, self.side_optional)
        result = operation(self, word & 0xFF)
        if side is not None:
            count = self.side_bits - self.side_optional
            self.drive_pins(self.side_base, count, side, self.side_directions)
        if self.autopull:
            self.refill()
        if result == STALL:
            self.forced = forced
            return 0
        if result != NEXT:
            self.pc = result
        elif forced is None:
            self.pc = self.wrap_bottom if self.pc == self.wrap_top else self.pc + 1 & 31
        return 1 + delay if self.forced is None else 1

    def _skip_loop(self, visits: dict[int, tuple[int, ...]], end: int) -> None:
        """Repeat the way since the last visit here at one stroke, if it only counted down."""
        visit = (
            *(self._time, self.x, self.y, self.x_uses, self.y_uses),
            *(self.events, self.isr, self.isr_count, self.osr, self.osr_count),
        )
        last, visits[self.pc] = visits.get(self.pc), visit
        if last is None or last[5:] != visit[5:] or self.forced is not None:
            return
        period, x_step, y_step = self._time - last[0], last[1] - self.x, last[2] - self.y
        rounds = (min(end, self._next_change) - self._time) // period
        if x_step:
            rounds = min(rounds, (self.x - 1) // x_step) if self.x_uses == last[3] else 0
        if y_step:
            rounds = min(rounds, (self.y - 1) // y_step) if self.y_uses == last[4] else 0
        if rounds > 0:
            self._time += rounds * period
            self.x -= rounds * x_step
            self.y -= rounds * y_step
            del visits[self.pc]

    def read_pins(self, mask: int) -> int:
        if mask & ~self._watched:
            self._watched |= mask
            self._changes = {gpio: 0 for gpio in range(32) if self._watched >> gpio & 1}
            self._next_change = 0
        if self._time >= self._next_change:
            self._read_inputs()
        return self._levels & mask

    def _read_inputs(self) -> None:
        cycle = (self._time >> _FRACTION_BITS) - _SYNCHRONISER_CYCLES
        for gpio, change in self._changes.items():
            if change <= self._time:
                level, until = self._read_input(gpio, cycle)
                self._levels = self._levels & ~(1 << gpio) | level << gpio
                self._changes[gpio] = until + _SYNCHRONISER_CYCLES << _FRACTION_BITS
        self._next_change = min(self._changes.values())
        self.events += 1

    def _forget_inputs(self) -> None:
        """The signals may have been changed since the last run."""
        self._watched, self._next_change = 0, NEVER

    def drive_pins(self, base: int, count: int, value: int, directions: int) -> None:
        mask, value = rotate_left((1 << count) - 1, base), rotate_left(value, base)
        if self._owner.drive(self._time >> _FRACTION_BITS, mask, value, directions):
            self.drives_pins = True
            self.events += 1

    def fifo_moved(self) -> None:
        self._owner.fifo_moved(self._index)


@cache
def _decode(word: int, side_bits: int, optional: int) -> tuple[_Operation, int | None, int]:
    """Return the operation, the value to side-set if any, and the delay."""
    side, delay = divmod(word >> 8 & 31, 32 >> side_bits)
    sets = side_bits and (not optional or word & 0x1000)
    return _OPERATIONS[word >> 13], side if sets else None, delay
