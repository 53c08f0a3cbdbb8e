"""Runs the loop on a tidy heap, and locks that, so that no garbage collection can ever be due.

The lock also keeps the frames of larger functions off the heap, which halves a pass of the loop.
"""

import gc
import sys

import micropython

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any, TypeVar

    _Part = TypeVar("_Part")

# A change of settings may need a constructor from these packages again, and so must reload it.
_FORGOTTEN = ("measure", "modbus", "outputs", "ports", "storage")
_locking = False
_made_once: "list[Any]" = []
_start_only: "list[Any]" = []


def made_once(part: "_Part") -> "_Part":
    """Mark a class whose constructor is of no use once the loop runs."""
    _made_once.append(part)
    return part


def start_only(function: "_Part") -> "_Part":
    """Mark a function, or a method of such a class, that is of no use then either."""
    _start_only.append(function)
    return function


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
        if _made_once:
            tidy()
        micropython.heap_lock()


def tidy() -> None:
    """Free what only the start needed."""
    while _made_once:
        part = _made_once.pop()
        for name, member in part.__dict__.items():
            if name == "__init__" or member in _start_only:
                setattr(part, name, None)  # `del` would leave it in the table
    while _start_only:
        function = _start_only.pop()
        for name, member in function.__globals__.items():
            if member is function:
                function.__globals__[name] = None
    for module in sorted(sys.modules, reverse=True):  # a package after its modules
        if (module + ".").split(".")[1] in _FORGOTTEN:
            forget(module)
    gc.collect()


def _unlock() -> None:
    micropython.heap_lock()  # the lock counts, and unlocking once too often would lock it
    while micropython.heap_unlock():
        pass
