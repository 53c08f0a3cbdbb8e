"""DMA that moves each word as it is requested, so that it keeps pace with lazy peripherals."""

from rp2040py.peripherals import dma
from rp2040py.rp2040 import RP2040

from host_tests.chips.rp2040.processor import bus_of

_ACTIVE = dma.EN | dma.BUSY
_UNPACED = int(dma.TREQ.PERMANENT)
_KIND = _ACTIVE | dma.INCR_READ | dma.INCR_WRITE | dma.RING_SEL | dma.BSWAP
_FILLS_RING = _ACTIVE | dma.INCR_WRITE | dma.RING_SEL


class _Channel(dma.RPDMAChannel):
    _moving = False

    def schedule_transfer(self) -> None:
        if self._moving:
            return
        self._moving = True
        requests = self.dma.dreq
        while self._ctrl & _ACTIVE == _ACTIVE and requests.get(self._treq_value):
            self.transfer()
        self._moving = False

    def fill_ring(self, source: int, values: list[int]) -> int:
        if self._ctrl & _KIND != _FILLS_RING or self._read_addr != source or not self._ring_mask:
            return 0
        values = values[: self._trans_count - 1]  # the last transfer does more than move a word
        write = getattr(self.rp2040, f"write_uint{8 * self._data_size}")
        address, size, mask = self._write_addr, self._data_size, self._ring_mask
        for value in values:
            write(address, value)
            address = address & ~mask | address + size & mask
        self._write_addr = address
        self._trans_count -= len(values)
        return len(values)

    def start(self) -> None:
        if self._trans_count_reload:
            super().start()

    def reset(self) -> None:
        self.abort()
        super().reset()


class Dma(dma.RPDMA):
    def __init__(self, mcu: RP2040) -> None:
        super().__init__(mcu, "DMA")
        bus = bus_of(mcu)
        self._channels = [_Channel(self, bus, index) for index in range(len(self.channels))]
        self.channels = list(self._channels)
        self.dreq[_UNPACED] = True
        self._paced_by: dict[int, list[_Channel]] = {}

    def request(self, number: int, wanted: bool) -> None:
        self.dreq[number] = wanted
        if wanted:
            for channel in self._paced_by.get(number, ()):
                channel.schedule_transfer()

    def take_batch(self, number: int, source: int, values: list[int]) -> int:
        """A short cut past a FIFO into a ring. Return how many of the values went that way."""
        for channel in self._paced_by.get(number, ()):
            if channel.active:
                return channel.fill_ring(source, values)
        return 0

    def read_uint32(self, offset: int) -> int:
        return 0 if offset == dma.CHAN_ABORT else super().read_uint32(offset)

    def write_uint32(self, offset: int, value: int) -> None:
        super().write_uint32(offset, value)
        self._paced_by = {}
        for channel in self._channels:
            self._paced_by.setdefault(channel.treq, []).append(channel)
