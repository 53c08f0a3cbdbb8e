"""Runs the loop on a tidy heap, and locks that, so that no garbage collection can ever be due.

The lock also keeps the frames of larger functions off the heap, which halves a pass of the loop.
"""

import gc
import sys

import micropython

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

# A change of settings may need a constructor from these packages again, and so must reload it.
_FORGOTTEN = ("measure", "modbus", "outputs", "ports", "storage")
_locking = False


def forget(module: str) -> None:
    """Let the collector have all of a module that is not in use. The next import loads it anew."""
    package, _, name = module.rpartition(".")
    if sys.modules.pop(module, None):
        owner = sys.modules[package] if package else __import__("__main__")
        owner.__dict__.pop(name, None)


def repeat(step: "Callable[[], None]") -> None:
    """Call `step` until it raises."""
    global _locking
    try:
        _locking = True
        micropython.heap_lock()
        while True:
            step()
    except MemoryError:
        pass  # something allocates after all, and it is better to be slow than to stop
    finally:
        _locking = False
        _unlock()
    while True:
        step()


def allocating(action: "Callable[[], None]") -> None:
    """Call something that may allocate. A bound method must have been made beforehand."""
    if _locking:
        _unlock()
    action()
    if _locking:
        micropython.heap_lock()


def tidy() -> None:
    """Free what only the start needed."""
    for module in sorted(sys.modules, reverse=True):  # a package after its modules
        if (module + ".").split(".")[1] in _FORGOTTEN:
            forget(module)
    gc.collect()


def _unlock() -> None:
    micropython.heap_lock()  # the lock counts, and unlocking once too often would lock it
    while micropython.heap_unlock():
        pass
