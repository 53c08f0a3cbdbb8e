"""Memory that outlives a reset: the top of the heap, which no start-up code clears.

MicroPython always takes the lowest free place. main.py has it collect often while the firmware
loads, so it does not get as far as the top before that is claimed here.
"""

import gc

import uctypes
from micropython import const

_HEAP_END = const(0x20040000)  # __GcHeapEnd in MicroPython's memmap_mp_rp2040.ld
_SLACK = const(64)  # an object's own 16 bytes may come before its content, or lie elsewhere
_MOST_PIECES = const(160)  # that fill the heap


def claim_top(size: int) -> memoryview:
    """Return so many bytes, a multiple of 16, as the last run left them."""
    gc.threshold(-1)
    address = _HEAP_END - _SLACK - size
    content = uctypes.bytes_at(address, size)  # allocating it will clear it
    try:
        block = _fill_up_to(address, size + _SLACK)
        at = address - uctypes.addressof(block)
        memory = memoryview(block)[at : at + size]
        memory[:] = content
    except MemoryError:  # the top is taken, as when the unit is started twice from the REPL
        memory = memoryview(bytearray(size))
    gc.collect()
    return memory


def _fill_up_to(address: int, size: int) -> bytearray:
    """Return a block that begins at the address, or at most the slack before it."""
    ballast: list[bytearray | None] = [None] * _MOST_PIECES  # one that grew would get in the way
    for number in range(1, _MOST_PIECES):
        ballast[number] = block = bytearray(size)
        gap = address - uctypes.addressof(block)
        if 0 <= gap <= _SLACK:
            return block
        if 2 * size + _SLACK <= gap < 4 * size:  # all lower holes of this size are full by now
            ballast[0] = bytearray(gap - size - _SLACK)
    raise MemoryError
