"""MicroPython's heap, read from RAM without disturbing it (py/gc.c, py/mpstate.h)."""

import numpy as np
from numpy.typing import NDArray

_RAM_ADDRESS = 0x2000_0000
_BLOCK_BYTES = 16
_BLOCKS_PER_TABLE_BYTE = 4
_ALLOC_AMOUNT_WORD = 41  # past the area, the overflow flag, the mark stack and the enable flag
_UNLIMITED = 0xFFFF_FFFF


def used_bytes(ram: bytearray) -> int:
    """Return what gc.mem_alloc() would."""
    return _BLOCK_BYTES * int(np.count_nonzero(_blocks(ram)))


def largest_free_bytes(ram: bytearray) -> int:
    """Garbage counts as taken until it is collected."""
    blocks = _blocks(ram)
    taken = np.flatnonzero(np.concatenate(([1], blocks, [1])))
    return _BLOCK_BYTES * (int(np.diff(taken).max()) - 1)


def allocated_bytes(ram: bytearray) -> int:
    """Return all that was allocated since the last collection, even if it was freed at once."""
    blocks, threshold = _collector_state(ram)[_ALLOC_AMOUNT_WORD:]
    if threshold != _UNLIMITED and not 0 < threshold < len(ram) // _BLOCK_BYTES:
        raise LookupError("the collector's state is laid out differently")
    return _BLOCK_BYTES * blocks


def start_address(ram: bytearray) -> int:
    return _collector_state(ram)[0]


def _blocks(ram: bytearray) -> NDArray[np.uint8]:
    """Return each block's state, which is 0 if it is free."""
    address, length = _collector_state(ram)[:2]
    table = np.frombuffer(ram, np.uint8, length, address - _RAM_ADDRESS)
    return np.stack([table >> at & 3 for at in (0, 2, 4, 6)], axis=1).ravel()


def _collector_state(ram: bytearray) -> list[int]:
    """Find it by how its first five words depend on each other."""
    words = np.frombuffer(ram, "<u4").astype(np.int64)
    table, length, finalisers, pool, end = (words[at : len(words) - 4 + at] for at in range(5))
    found = np.flatnonzero(
        (table >= _RAM_ADDRESS)
        & (length > 0)
        & (finalisers == table + length + 1)
        & (end - pool == length * _BLOCKS_PER_TABLE_BYTE * _BLOCK_BYTES)
    )
    if not len(found):
        raise LookupError("MicroPython has not set up its heap yet: run the board first")
    return [int(word) for word in words[found[0] : found[0] + _ALLOC_AMOUNT_WORD + 2]]
