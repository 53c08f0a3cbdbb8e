"""The ADC, which takes its samples in batches, each at its own exact time."""

from collections import deque

import numpy as np

from host_tests.chips.rp2040.dma import Dma
from host_tests.chips.rp2040.registers import Registers
from utach_tools.virtual.wiring import Wiring
from utach_tools.virtual.wiring.adc import convert

_CS, _RESULT, _FCS, _FIFO, _DIV = range(0, 20, 4)
_ENABLE, _START_ONCE, _START_MANY, _READY = 1, 4, 8, 0x100
_FIFO_ENABLE, _SHIFT, _DREQ_ENABLE, _EMPTY, _FULL, _OVER = 1, 2, 8, 0x100, 0x200, 0x800
_CLOCK_NS = 1e9 / 48e6
_CONVERSION_CLOCKS = 96
_CONVERSION_NS = 2000
_DEPTH = 4
_DREQ = 36
_FIFO_ADDRESS = 0x4004_C000 + _FIFO


class Adc(Registers):
    def __init__(self, wiring: Wiring, dma: Dma) -> None:
        super().__init__()
        self._wiring, self._dma = wiring, dma
        self._now_ns = 0
        self.reset()

    def reset(self) -> None:
        self.stored = dict.fromkeys((_CS, _RESULT, _FCS, _DIV), 0)
        self._fifo: deque[int] = deque()
        self._overflowed = False
        self._next_ns: float | None = None  # when the next sample to be delivered is taken
        self._request_dma()

    def catch_up(self, now_ns: int) -> None:
        self._now_ns = now_ns
        if self._next_ns is None or now_ns < self._next_ns + _CONVERSION_NS:
            return
        first_ns, control = self._next_ns, self.stored[_CS]
        period_ns = max(_CONVERSION_CLOCKS, 1 + self.stored[_DIV] / 256) * _CLOCK_NS
        count, self._next_ns = 1, None
        if control & _START_MANY:
            count += int((now_ns - _CONVERSION_NS - first_ns) / period_ns)
            self._next_ns = first_ns + count * period_ns
        times_s = (first_ns + period_ns * np.arange(count)) / 1e9
        channel, voltages = control >> 12 & 7, self._wiring.voltages
        volts = voltages[channel](times_s) if channel < len(voltages) else np.zeros(count)
        codes = convert(volts).tolist()
        self.stored[_RESULT] = codes[-1]
        if self.stored[_FCS] & _FIFO_ENABLE:
            self._queue(codes)

    def _queue(self, codes: list[int]) -> None:
        control = self.stored[_FCS]
        if control & _SHIFT:
            codes = [code >> 4 for code in codes]
        if control & _DREQ_ENABLE and control >> 24 <= 1 and not self._fifo:
            del codes[: self._dma.take_batch(_DREQ, _FIFO_ADDRESS, codes)]
        for code in codes:
            if len(self._fifo) == _DEPTH:
                self._overflowed = True
                return
            self._fifo.append(code)
            self._request_dma()

    def _request_dma(self) -> None:
        control = self.stored[_FCS]
        wanted = len(self._fifo) >= (control >> 24 & 15 or 1)
        self._dma.request(_DREQ, wanted and bool(control & _DREQ_ENABLE))

    def read_uint32(self, offset: int) -> int:
        if offset == _FIFO:
            code = self._fifo.popleft() if self._fifo else 0
            self._request_dma()
            return code
        value = super().read_uint32(offset)
        if offset == _CS and value & _ENABLE and not self._converting():
            return value | _READY
        if offset == _FCS:
            level = len(self._fifo)
            value |= level << 16 | _OVER * self._overflowed
            return value | _EMPTY * (level == 0) | _FULL * (level == _DEPTH)
        return value

    def write_uint32(self, offset: int, value: int) -> None:
        if offset == _CS:
            if value >> 16 & 31:
                raise NotImplementedError("the ADC's round robin is not emulated")
            if not value & _ENABLE or not (value & _START_MANY or self._converting()):
                self._next_ns = None
            if value & _ENABLE and value & (_START_ONCE | _START_MANY) and self._next_ns is None:
                self._next_ns = self._now_ns
            value &= ~(_START_ONCE | _READY)
        elif offset == _FCS:
            self._overflowed &= not value & _OVER
            value &= 0x0F00_000F
        super().write_uint32(offset, value)
        self._request_dma()

    def _converting(self) -> bool:
        return self._next_ns is not None and self._next_ns <= self._now_ns
