"""DMA from a peripheral into a ring, without end (RP2040 data sheet, section 2.5)."""

from array import array

import uctypes
from micropython import const
from rp2 import DMA

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_DMA_BASE = 0x50000000
_CHANNEL_BYTES = const(0x40)
_TRANS_COUNT = const(0x08)
_AL1_TRANS_COUNT_TRIG = const(0x1C)
_TRANSFERS = const(1 << 24)


class EndlessDma:
    """When the transfer count runs out, a second channel sets it again, with no help from the CPU.

    So `(0 - count) % 2**24` numbers the transfers, and transfer n is at `ring[n % length]`.
    """

    def __init__(self, source: int, request: int, item_bytes: int, ring: memoryview) -> None:
        """The ring must begin at a multiple of its size."""
        size = len(ring)
        self.ring = ring
        self.ring_address = uctypes.addressof(ring)
        self._transfers = array("I", [_TRANSFERS])
        self._mover = mover = DMA()
        reloader: Any = DMA()  # the stubs lack `channel` and `ctrl`
        self._reloader = reloader
        registers = registers_of(mover)
        self.count_address = registers + _TRANS_COUNT
        reloader.config(
            read=self._transfers,
            write=registers + _AL1_TRANS_COUNT_TRIG,
            count=1,
            ctrl=reloader.pack_ctrl(inc_read=False, inc_write=False),
        )
        control = mover.pack_ctrl(
            size=item_bytes // 2,
            inc_read=False,
            ring_sel=True,
            ring_size=len(bin(size)) - len("0b1"),
            treq_sel=request,
            chain_to=reloader.channel,
        )
        mover.config(read=source, write=self.ring, count=_TRANSFERS, ctrl=control, trigger=True)

    def close(self) -> None:
        stop(self._reloader)
        stop(self._mover)


def new_rings(size: int) -> "tuple[memoryview, memoryview, memoryview]":
    """Return a ring of this size. What aligning it leaves is a ring of half of it, and a rest.

    The rest is not aligned, and has a quarter of the size or more.
    """
    memory = memoryview(bytearray(2 * size))
    at = -uctypes.addressof(memory) % size
    half_at = at - size // 2 if at >= size // 2 else at + size
    start = min(at, half_at)
    rest = memory[:start] if start >= size // 4 else memory[start + 3 * size // 2 :]
    return memory[at : at + size], memory[half_at : half_at + size // 2], rest


def registers_of(channel: "Any") -> int:
    return _DMA_BASE + _CHANNEL_BYTES * int(channel.channel)


def stop(channel: "Any") -> None:
    """Closing alone leaves a channel running, into memory that the next program will own."""
    channel.ctrl = channel.pack_ctrl(enable=False)  # unchains it, or an abort could start the next
    channel.active(False)
    channel.close()
