"""Models of all that is wired to a board. Every kind of virtual board plugs into one Wiring."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from utach_tools.virtual.wiring.i2c import Dac, Eeprom, I2cBus
from utach_tools.virtual.wiring.lcd import Lcd
from utach_tools.virtual.wiring.rs485 import Rs485
from utach_tools.virtual.wiring.square import SquareSignal
from utach_tools.virtual.wiring.usb import UsbHost

Voltage = Callable[[NDArray[np.float64]], NDArray[np.float64]]
"""Volts at each of some rising times in seconds."""


def steady(volts: float) -> Voltage:
    return lambda times_s: np.full_like(times_s, volts)


@dataclass
class Wiring:
    """Times are nanoseconds since the first power-up, and go on through resets."""

    square: SquareSignal = field(default_factory=SquareSignal)
    voltages: list[Voltage] = field(default_factory=lambda: [steady(1.65), steady(1.65)])
    rs485: Rs485 = field(default_factory=Rs485)
    usb: UsbHost = field(default_factory=UsbHost)
    lcd: Lcd = field(default_factory=Lcd)
    dac: Dac = field(default_factory=Dac)
    eeprom: Eeprom = field(default_factory=Eeprom)
    keys: int = 0  # those held down: 1 SET, 2 UP, 4 DOWN
    relays: int = 0  # those energised: bit 0 is J1
    relay_changes: list[tuple[int, int]] = field(default_factory=list)  # time, relays

    def __post_init__(self) -> None:
        self.i2c = I2cBus({0x27: self.lcd, 0x50: self.eeprom, 0x60: self.dac})

    def drive_relays(self, now_ns: int, energised: int) -> None:
        if energised != self.relays:
            self.relays = energised
            self.relay_changes.append((now_ns, energised))
