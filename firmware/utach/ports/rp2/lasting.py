"""Memory that outlives a reset: the top of the heap, which no start-up code clears.

MicroPython always takes the lowest free place. main.py has it collect often while the firmware
loads, so it does not get as far as the top before that is claimed here.
"""

import gc

import uctypes
from micropython import const

_HEAP_END = const(0x20040000)  # __GcHeapEnd in MicroPython's memmap_mp_rp2040.ld


def claim_top(size: int) -> bytearray:
    """Return so many bytes, a multiple of 16, as the last run left them."""
    gc.threshold(-1)
    top = _HEAP_END - size
    content = uctypes.bytes_at(top, size)  # allocating it will clear it
    try:
        memory = _fill_up_to(top, size)
        memory[:] = content
    except MemoryError:  # the top is taken, as when the unit is started twice from the REPL
        memory = bytearray(size)
    gc.collect()
    return memory


def _fill_up_to(top: int, size: int) -> bytearray:
    ballast = []
    while True:
        memory = bytearray(size)
        gap = top - uctypes.addressof(memory) - size
        if gap == -size:
            return memory
        ballast.append(memory)
        if size <= gap < 3 * size:  # all lower holes of this size are full by now
            ballast.append(bytearray(gap))
