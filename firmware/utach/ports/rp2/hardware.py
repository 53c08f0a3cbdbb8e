"""Puts the RP2040's parts together as one Hardware."""

import os
import sys
import time

from utach.ports.absent import NoI2c, NoLine, absent_limits
from utach.ports.gpio import Pins
from utach.ports.rp2.adc import Adc
from utach.ports.rp2.capture import Capture
from utach.ports.rp2.dma import new_rings
from utach.ports.rp2.flash import FlashSlots
from utach.ports.rp2.i2c import I2c
from utach.ports.rp2.line import Line
from utach.ports.rp2.steady_signal import SteadySignal
from utach.ports.rp2.system import System
from utach.ports.rp2.usb import Usb

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_SAMPLE_BYTES = 2048  # and half as many hold the 256 stamps


def check_chip() -> None:
    if "RP2040" not in os.uname().machine:
        raise RuntimeError("utach needs an RP2040: a Pico 2's RP2350 has other registers")


def _unload_assembler() -> None:
    """Empty the module, as MicroPython's own start holds on to it. An import loads it anew."""
    if module := sys.modules.pop("rp2", None):
        module.__dict__.clear()


class Hardware:
    def __init__(self, board: "Any") -> None:
        self.clock: Any = time
        self.pins = Pins(board)
        self.usb = Usb()
        self.system = System()
        samples, stamps, words = new_rings(_SAMPLE_BYTES)
        self.adc = Adc(board, samples)
        self.i2c = NoI2c() if board.I2C_SDA is None else I2c(board)
        self.files = FlashSlots() if board.STORE == "flash" else None
        self.limits = absent_limits(board)
        self.line = NoLine() if board.RS485_TX is None else Line(board, words)
        self._signal = SteadySignal(board)
        self.capture = Capture(board, stamps)
        _unload_assembler()

    def release(self) -> None:
        self.pins.release()
        self.line.close()
        self.capture.close()
        self._signal.close()
        self.adc.stop()
        self.system.stop_watchdog()
        if self.files:
            self.files.close()
        self.usb.close()
