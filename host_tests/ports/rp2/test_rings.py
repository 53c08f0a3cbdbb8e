"""The DMA's rings must be aligned to their size, wherever the heap puts them."""

import runpy
import sys
from types import SimpleNamespace

from utach_tools.build import bundled

SIZE = 2048  # of the ring of samples
LONGEST_FRAME_BYTES = 4 + 256 * 12 // 8  # a word for its length, and 12 bits a character


def test_the_rings_are_aligned_and_leave_room_for_a_frame_at_every_address(monkeypatch):
    heap = SimpleNamespace()
    monkeypatch.setitem(sys.modules, "uctypes", heap)
    monkeypatch.setitem(sys.modules, "rp2", SimpleNamespace(DMA=None))
    new_rings = runpy.run_path(str(bundled.PACKAGE / "ports/rp2/dma.py"))["new_rings"]
    for address in range(0x2000_0000, 0x2000_0000 + SIZE, 16):
        heap.addressof = lambda _, address=address: address
        ring, half, rest = pieces = new_rings(SIZE)
        for mark, piece in enumerate(pieces, 1):
            piece[:] = bytes([mark]) * len(piece)
        memory = ring.obj
        assert [memory.count(mark) for mark in (1, 2, 3)] == [SIZE, SIZE // 2, len(rest)]
        assert (address + memory.index(1)) % SIZE == (address + memory.index(2)) % len(half) == 0
        assert (address + memory.index(3)) % 4 == 0
        assert len(rest) >= LONGEST_FRAME_BYTES
