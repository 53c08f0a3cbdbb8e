"""Puts the STM32F405's parts together as one Hardware."""

import time

from utach.ports.absent import NoI2c, NoLine, NoSlots, absent_limits
from utach.ports.gpio import Pins
from utach.ports.stm32.adc import Adc
from utach.ports.stm32.capture import Capture
from utach.ports.stm32.clocks import check_clocks, start_clocks
from utach.ports.stm32.i2c import I2c
from utach.ports.stm32.limits import LIMITS
from utach.ports.stm32.line import Line
from utach.ports.stm32.system import System
from utach.ports.stm32.usb import Usb

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def check_chip() -> None:
    check_clocks()


class Hardware:
    def __init__(self, board: "Any") -> None:
        self.clock: Any = time
        self.pins = Pins(board)
        start_clocks()
        # Never files: FAT behind a cache would not survive a power cut.
        self.files = NoSlots() if board.I2C_SDA is None else None
        self.limits = LIMITS | absent_limits(board)
        self.line = NoLine() if board.RS485_TX is None else Line(board)
        self.usb = Usb()
        self.system = System()
        self.adc = Adc(board)
        self.i2c = NoI2c() if board.I2C_SDA is None else I2c(board)
        self.capture = Capture(board)

    def release(self) -> None:
        self.pins.release()
        self.line.close()
        self.system.stop_watchdog()
        self.capture.close()
        self.adc.stop()
        self.i2c.close()
        self.usb.close()
