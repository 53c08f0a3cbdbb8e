"""Relays, keys and the heartbeat, on any chip that has machine.Pin."""

import machine
import micropython

from utach.schema import RELAY_COUNT

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from utach.viper import object


def _output(name: "Any") -> "Any":
    """Return a pin that starts low, or a stand-in where the board has none."""
    return (lambda level: None) if name is None else machine.Pin(name, machine.Pin.OUT, value=0)


class Pins:
    def __init__(self, board: "Any") -> None:
        pin = machine.Pin
        relays = tuple(board.RELAYS or ()) + (None,) * RELAY_COUNT
        self._relays = [_output(name) for name in relays[:RELAY_COUNT]]
        self._keys = [pin(name, pin.IN, pin.PULL_UP) for name in board.KEYS or ()]
        self._led = _output(board.HEARTBEAT_LED)
        self._energised = 0

    @micropython.viper
    def set_relays(self, energised: int) -> object:
        changed = energised ^ int(self._energised)
        self._energised = energised
        relay = 0
        while changed >> relay:
            if changed >> relay & 1:
                self._relays[relay](energised >> relay & 1)
            relay += 1

    def keys(self) -> int:
        if not self._keys:
            return 0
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
