"""The watchdog (RP2040 data sheet, 4.7), the cause of a reset, and memory that outlives it."""

import machine
import uctypes
from micropython import const

from utach.ports.rp2.lasting import claim_top
from utach.status import RESET_POWER, RESET_REQUESTED, RESET_WATCHDOG

_WATCHDOG_CTRL_CLEAR = 0x4005B000
_WATCHDOG_ENABLE = 1 << 30
_SCRATCH0 = 0x4005800C  # outlives every reset but power-up and the RUN pin
_CAUSE_MARK = const(0x2A7C0000)
_TIMEOUT_MS = const(800)  # twice the longest flash erase
_NOTE_BYTES = const(144)
_KEPT_BYTES = const(1408)


class System:
    def __init__(self) -> None:
        scratch = machine.mem32[_SCRATCH0]
        self.reset_cause = scratch & 0xFF if scratch & ~0xFF == _CAUSE_MARK else RESET_POWER
        self._lasting = memory = claim_top(_KEPT_BYTES + _NOTE_BYTES)
        if self.reset_cause == RESET_POWER:
            memory[:] = bytes(len(memory))
        self.kept = uctypes.bytearray_at(uctypes.addressof(memory), _KEPT_BYTES)
        self.note = uctypes.bytearray_at(uctypes.addressof(memory) + _KEPT_BYTES, _NOTE_BYTES)

    def start_watchdog(self, cause: int = RESET_WATCHDOG) -> None:
        machine.mem32[_SCRATCH0] = _CAUSE_MARK | cause  # a hang cannot write it later
        self._watchdog = machine.WDT(timeout=_TIMEOUT_MS)

    def feed_watchdog(self) -> None:
        self._watchdog.feed()

    def stop_watchdog(self) -> None:
        machine.mem32[_WATCHDOG_CTRL_CLEAR] = _WATCHDOG_ENABLE
        machine.mem32[_SCRATCH0] = _CAUSE_MARK | RESET_REQUESTED

    def restart(self, cause: int) -> None:
        machine.mem32[_SCRATCH0] = _CAUSE_MARK | cause
        machine.reset()
