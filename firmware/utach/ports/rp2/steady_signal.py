"""The board file's TEST_SIGNAL: a square wave for a first measurement, made without the CPU."""

import machine

from utach.ports.probe import driven_pins

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_SIGNAL_HZ = 50  # the default rated speed, at which no brake or trip relay closes
_HALF_DUTY = 0x8000
_GPIO0_PAD_CLEAR = 0x4001F004  # RP2040 data sheet, section 2.19.6.3
_DRIVE_ABOVE_2_MA = 0x30


class SteadySignal:
    """Make it before the capture, as it tries input A's pull resistors."""

    def __init__(self, board: "Any") -> None:
        self._gpio = gpio = getattr(board, "TEST_SIGNAL", None)  # an older board file lacks it
        self._pwm = None
        # A jumper that was forgotten joins the pin to a sensor, which must then have its way.
        if gpio is not None and gpio not in driven_pins([gpio, board.INPUT_A]):
            machine.mem32[_GPIO0_PAD_CLEAR + 4 * gpio] = _DRIVE_ABOVE_2_MA
            self._pwm = machine.PWM(machine.Pin(gpio), freq=_SIGNAL_HZ, duty_u16=_HALF_DUTY)

    def close(self) -> None:
        if self._pwm:
            self._pwm.deinit()
            machine.Pin(self._gpio, machine.Pin.IN)
