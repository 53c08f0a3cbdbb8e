"""DMA that moves each word as it is requested, so that it keeps pace with lazy peripherals."""

from rp2040py.peripherals.dma import BUSY, CHAN_ABORT, EN, RPDMA, TREQ, RPDMAChannel
from rp2040py.rp2040 import RP2040

from utach_tools.emulated.processor import bus_of

_ACTIVE = EN | BUSY
_UNPACED = int(TREQ.PERMANENT)


class _Channel(RPDMAChannel):
    _moving = False

    def schedule_transfer(self) -> None:
        if self._moving:
            return
        self._moving = True
        requests = self.dma.dreq
        while self._ctrl & _ACTIVE == _ACTIVE and requests.get(self._treq_value):
            self.transfer()
        self._moving = False

    def start(self) -> None:
        if self._trans_count_reload:
            super().start()

    def reset(self) -> None:
        self.abort()
        super().reset()


class Dma(RPDMA):
    def __init__(self, mcu: RP2040) -> None:
        super().__init__(mcu, "DMA")
        bus = bus_of(mcu)
        self.channels = [_Channel(self, bus, index) for index in range(len(self.channels))]
        self.dreq[_UNPACED] = True
        self._paced_by: dict[int, list[RPDMAChannel]] = {}

    def request(self, number: int, wanted: bool) -> None:
        self.dreq[number] = wanted
        if wanted:
            for channel in self._paced_by.get(number, ()):
                channel.schedule_transfer()

    def read_uint32(self, offset: int) -> int:
        return 0 if offset == CHAN_ABORT else super().read_uint32(offset)

    def write_uint32(self, offset: int, value: int) -> None:
        super().write_uint32(offset, value)
        self._paced_by = {}
        for channel in self.channels:
            self._paced_by.setdefault(channel.treq, []).append(channel)
