"""ADC1 (chapter 13): one channel, started by a timer, read by DMA. Its codes are ideal."""

from typing import ClassVar

import numpy as np

from host_tests.chips.stm32.pads import ANALOG
from host_tests.chips.stm32.peripheral import APB2_HZ, Peripheral

_ADON, _DMA_FOR_EVER, _OVR = 1, 0x300, 0x20
_TRIGGERS = {6: "TIM2", 8: "TIM3", 14: "TIM8"}  # EXTSEL of each TRGO (section 13.13.3)
_SAMPLE_CYCLES = (3, 15, 28, 56, 84, 112, 144, 480)
_CONVERSION_CYCLES = 12
_FASTEST_CLOCK_HZ = 36_000_000
_LONGEST_RING = 4096  # older samples are not worth computing


class Adc(Peripheral):
    REGISTERS: ClassVar = {
        0x00: ("SR", 0),
        0x08: ("CR2", 0x1F000301),
        0x0C: ("SMPR1", 0x07FFFFFF),
        0x10: ("SMPR2", 0x3FFFFFFF),
        0x34: ("SQR3", 0x1F),
        0x4C: ("DR", 0),
        0x304: ("CCR", 0x30000),
    }

    def catch_up(self) -> None:
        if timer := self._timer():
            self.chip.timers[timer].catch_up()

    def trigger(self, timer: str, cycles: range, timer_hz: int) -> None:
        values = self.values
        if timer != self._timer() or values["SR"] & _OVR:
            return
        channel = values["SQR3"]
        clock_hz = APB2_HZ // (2 + 2 * (values["CCR"] >> 16))
        self.require(clock_hz <= _FASTEST_CLOCK_HZ, "its clock is over 36 MHz")
        sampling = (values["SMPR1"] << 30 | values["SMPR2"]) >> 3 * channel & 7
        busy_s = (_SAMPLE_CYCLES[sampling] + _CONVERSION_CYCLES) / clock_hz
        self.require(busy_s < cycles.step / timer_hz, "it is started before it has finished")
        pad = next(pad for pad in self.chip.pads.values() if pad.adc_channel == channel)
        self.require(pad.mode == ANALOG, f"{pad.name} is not in analog mode")
        self.require(pad.voltage, f"nothing is wired to {pad.name}")
        stream = self.chip.stream_of("ADC1", self, "DR")
        if not (stream and pad.voltage and values["CR2"] & _DMA_FOR_EVER == _DMA_FOR_EVER):
            values["SR"] |= _OVR
            return
        newest = cycles[-_LONGEST_RING:]
        volts = pad.voltage(np.arange(newest.start, newest.stop, newest.step) / timer_hz)
        codes = np.rint(volts * (4096 / 3.3)).clip(0, 4095)
        stream.store(codes.astype(np.uint16), len(cycles))

    def _timer(self) -> str | None:
        control = self.values["CR2"]
        return _TRIGGERS.get(control >> 24 & 15) if control & _ADON and control >> 28 else None
