"""Runs the loop with the heap locked, so that no garbage collection can interrupt it.

The lock also keeps the frames of larger functions off the heap, which halves a pass of the loop.
"""

import gc

import micropython
from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_CHANGE_BYTES = const(25_000)  # more than a change of settings or a save allocates
_locking = False
_is_small = False  # then it is always short of room
_free_bytes = 0


def repeat(step: "Callable[[], None]") -> None:
    """Call `step` until it raises. If it allocates, it raises MemoryError."""
    global _locking, _is_small
    _is_small = gc.threshold() > 0  # only such a port keeps one
    try:
        _locking = True
        micropython.heap_lock()
        while True:
            step()
    finally:
        _locking = False
        _unlock()


def allocating(action: "Callable[[], None]") -> None:
    """Call something that may allocate. A bound method must have been made beforehand."""
    if _locking:
        _unlock()
    action()
    if _locking:
        micropython.heap_lock()


def take_stock() -> None:
    """Count the free memory, for the two below. That takes a third as long as collecting."""
    global _free_bytes
    if not _is_small:
        _free_bytes = gc.mem_free() if _locking else 2 * _CHANGE_BYTES


def make_room() -> None:
    """Collect now if memory is short, or a collection would lengthen the next job's stop."""
    if _free_bytes < _CHANGE_BYTES:
        gc.collect()


def reuse_garbage() -> None:
    """In a small heap, let the next objects take the old ones' place, and not the last block."""
    if _is_small:
        gc.collect()


def make_ample_room() -> None:
    """For a moment at which a stop does least harm."""
    if _free_bytes < 2 * _CHANGE_BYTES:
        gc.collect()


def _unlock() -> None:
    micropython.heap_lock()  # the lock counts, and unlocking once too often would lock it
    while micropython.heap_unlock():
        pass
