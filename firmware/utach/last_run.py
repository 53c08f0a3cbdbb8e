"""What one run tells the next through `System.note`: its crash, and whether it lost a change."""

from micropython import const

from utach.status import FAULT_CHANGE_FAILED, RESET_CRASH, RESET_WATCHDOG

TYPE_CHECKING = False
if TYPE_CHECKING:
    from utach.hardware import System
    from utach.status import Status

_TEXT_BYTES = const(128)  # they come first, padded with zeros
_CHANGE = const(_TEXT_BYTES)  # the byte after them
_UNSTORED = const(0xC5)


def note_change(system: "System", unstored: bool) -> None:
    system.note[_CHANGE] = _UNSTORED if unstored else 0


def note_crash(system: "System", text: bytes) -> bool:
    """Return whether the run before this one ended in the same way."""
    before = _crash_text(system)
    system.note[:_TEXT_BYTES] = (text + bytes(_TEXT_BYTES))[:_TEXT_BYTES]
    return before == text[:_TEXT_BYTES]


def recall(system: "System", status: "Status") -> None:
    status.crash = _crash_text(system)
    if system.reset_cause in (RESET_CRASH, RESET_WATCHDOG) and system.note[_CHANGE] == _UNSTORED:
        status.set_fault(FAULT_CHANGE_FAILED, True)
    else:
        note_change(system, False)


def _crash_text(system: "System") -> bytes:
    crashed = system.reset_cause == RESET_CRASH
    return bytes(system.note[:_TEXT_BYTES]).rstrip(b"\0") if crashed else b""
