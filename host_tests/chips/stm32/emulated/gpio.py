"""The GPIO ports' registers (section 8.4), on the model's pads."""

from host_tests.chips.stm32 import pads
from host_tests.chips.stm32.chip import Chip

ADDRESS, PORT_BYTES, PORTS = 0x4002_0000, 0x400, "ABCDEFGHI"
_MODER, _OTYPER, _PUPDR, _IDR, _ODR, _BSRR, _AFRL, _AFRH = 0, 4, 12, 16, 20, 24, 32, 36
_OPEN_DRAIN = pads.OPEN_DRAIN - pads.OUT


class Port:
    def __init__(self, chip: Chip, letter: str) -> None:
        self._values = dict.fromkeys(range(0, 40, 4), 0)
        self._pads = {
            int(pad.chip_name[2:]): pad for pad in chip.pads.values() if pad.chip_name[1] == letter
        }
        self._settings = {pin: self._setting(pin) for pin in self._pads}
        self._pulled_up = 0

    def read(self, offset: int) -> int:
        """The whole port is read at once, so a pin that floats is no error here: it reads low."""
        if offset != _IDR:
            return self._values[offset]
        levels = self._pulled_up
        for pin, pad in self._pads.items():
            levels = levels & ~(1 << pin) | bool(pad.sensed()) << pin
        return levels

    def write(self, offset: int, value: int) -> None:
        values = self._values
        if offset == _BSRR:
            offset, value = _ODR, values[_ODR] & ~(value >> 16) | value & 0xFFFF
        if value == values[offset]:
            return
        values[offset] = value
        if offset == _PUPDR:
            self._pulled_up = sum((value >> 2 * n & 3 == pads.PULL_UP) << n for n in range(16))
        for pin, pad in self._pads.items():
            if offset == _ODR:
                pad.latch(bool(value >> pin & 1))
            elif (setting := self._setting(pin)) != self._settings[pin]:
                self._settings[pin] = setting
                pad.configure(*setting, None)

    def _setting(self, pin: int) -> tuple[int, int | None, int]:
        """A pin passes through functions that are not modelled while it is being set up."""
        values = self._values
        mode, pull = (values[register] >> 2 * pin & 3 for register in (_MODER, _PUPDR))
        function = (values[_AFRH] << 32 | values[_AFRL]) >> 4 * pin & 15
        if mode == pads.ALT and function not in self._pads[pin].functions:
            mode = pads.IN
        if mode in (pads.OUT, pads.ALT) and values[_OTYPER] >> pin & 1:
            mode += _OPEN_DRAIN
        return mode, pull or None, function
