"""What the simulated board, the emulated Pico and the modelled pyboard have in common."""

from typing import Protocol

from utach_tools.virtual.wiring import Wiring


class VirtualBoard(Protocol):
    wiring: Wiring

    @property
    def now_ns(self) -> int: ...

    def run_until(self, time_ns: int) -> None:
        """Run the firmware, through any reset, to this time or just past it."""

    def power_cycle(self) -> None:
        """Cut the power and bring it back. Flash and EEPROM keep what they hold."""
