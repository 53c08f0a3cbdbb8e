"""What the blocks of registers have in common."""

from collections import Counter
from collections.abc import Callable
from typing import Protocol

CYCLE_NS = 8
WORD = 0xFFFF_FFFF
_XOR, _SET = 1, 2


class Block(Protocol):
    """What rp2040py's bus calls."""

    def read_uint32(self, offset: int) -> int: ...
    def write_uint32(self, offset: int, value: int) -> None: ...
    def write_uint32_atomic(self, offset: int, value: int, atomic_type: int) -> None: ...
    def reset(self) -> None: ...


class Registers:
    """Holds what is written. A subclass adds the registers that do more than that."""

    def __init__(self) -> None:
        self.stored: dict[int, int] = {}

    def reset(self) -> None:
        self.stored = {}

    def read_uint32(self, offset: int) -> int:
        return self.stored.get(offset, 0)

    def write_uint32(self, offset: int, value: int) -> None:
        self.stored[offset] = value

    def write_uint32_atomic(self, offset: int, value: int, atomic_type: int) -> None:
        if atomic_type:
            old = self.stored.get(offset, 0)
            if atomic_type == _XOR:
                value ^= old
            else:
                value = old | value if atomic_type == _SET else old & ~value
        self.write_uint32(offset, value & WORD)


class CaughtUp:
    """A block that the CPU sees only after all lazy hardware has reached the present."""

    def __init__(self, block: Block, catch_up: Callable[[], None]) -> None:
        self._block = block
        self._catch_up = catch_up

    def reset(self) -> None:
        self._catch_up()
        self._block.reset()

    def read_uint32(self, offset: int) -> int:
        self._catch_up()
        return self._block.read_uint32(offset)

    def write_uint32(self, offset: int, value: int) -> None:
        self.write_uint32_atomic(offset, value, 0)

    def write_uint32_atomic(self, offset: int, value: int, atomic_type: int) -> None:
        self._catch_up()
        self._block.write_uint32_atomic(offset, value, atomic_type)


class Counted(CaughtUp):
    """A block whose writes are counted, by offset."""

    def __init__(self, block: Block) -> None:
        super().__init__(block, lambda: None)
        self.writes: Counter[int] = Counter()

    def write_uint32_atomic(self, offset: int, value: int, atomic_type: int) -> None:
        self.writes[offset] += 1
        super().write_uint32_atomic(offset, value, atomic_type)


class Resets(Registers):
    """The RESETS block, which rp2040py only stores."""

    _RESET, _RESET_DONE = 0, 8

    def __init__(self, blocks_by_bit: dict[int, Block]) -> None:
        super().__init__()
        self._blocks_by_bit = blocks_by_bit

    def read_uint32(self, offset: int) -> int:
        if offset == self._RESET_DONE:
            return ~super().read_uint32(self._RESET) & 0x1FF_FFFF
        return super().read_uint32(offset)

    def write_uint32(self, offset: int, value: int) -> None:
        if offset == self._RESET:
            asserted = value & ~super().read_uint32(offset)
            for bit, block in self._blocks_by_bit.items():
                if asserted >> bit & 1:
                    block.reset()
        super().write_uint32(offset, value)
