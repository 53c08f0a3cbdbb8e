"""Relays, keys and the heartbeat, on any chip that has machine.Pin."""

import machine

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class Pins:
    def __init__(self, board: "Any") -> None:
        pin = machine.Pin
        self._relays = [pin(name, pin.OUT, value=0) for name in board.RELAYS]
        self._keys = [pin(name, pin.IN, pin.PULL_UP) for name in board.KEYS]
        self._led = pin(board.HEARTBEAT_LED, pin.OUT, value=0)
        self._energised = 0

    def set_relays(self, energised: int) -> None:
        changed = energised ^ self._energised
        self._energised = energised
        relay = 0
        while changed:
            if changed & 1:
                self._relays[relay](energised >> relay & 1)
            changed >>= 1
            relay += 1

    def keys(self) -> int:
        set_key, up_key, down_key = self._keys
        return ~(set_key() | up_key() << 1 | down_key() << 2) & 7

    def set_led(self, lit: int) -> None:
        self._led(lit)

    def release(self) -> None:
        """Trusts no record of the pins, as set_relays() may have been interrupted."""
        for relay in self._relays:
            relay(0)
        self._energised = 0
        self._led(0)
