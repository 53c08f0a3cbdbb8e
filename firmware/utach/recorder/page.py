"""Serves the recorder's registers. Nothing is recorded during a read, so each is one snapshot."""

import micropython
from micropython import const

from utach import schema
from utach.modbus.errors import PAST_THE_END
from utach.recorder import layout

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

    from utach.recorder.events import EventLog
    from utach.recorder.memory import KeptRegisters
    from utach.recorder.trace import Trace
    from utach.viper import object, ptr8, ptr32

_BASE = const(0x1400)
_SHORT_FIELDS = const(4)  # this bit of an address marks an event's 16-bit registers


class RecorderPage:
    def __init__(
        self, kept: "KeptRegisters", log: "EventLog", trace: "Trace", values: "array[int]"
    ) -> None:
        self._kept = kept
        self._log = log
        self._trace = trace
        self._values = values

    def read(self, start: int, count: int, reply: bytearray) -> int:
        first = start - _BASE
        if first + count > layout.PAGE_SIZE:
            return PAST_THE_END
        if first < layout.TRACE_STATE:
            self._log.show_time()
        if first < layout.TRACE_STEP_US and first + count > layout.TRACE_STATE:
            self._trace.show_state()
        self._put(reply, first, first + count, self._values[schema.WORD_ORDER])
        return 0

    @micropython.viper
    def _put(self, reply: ptr8, register: int, end: int, low_first: int) -> object:
        image = ptr8(self._kept.image)
        trace = self._trace
        points = ptr32(trace.points)
        ready = int(trace.ready())
        first_event = int(layout.TRIP_EVENT)
        events_end = int(layout.RING_END)
        first_point = int(layout.POINTS)
        at = 3
        while register < end:
            source = register ^ low_first
            word = 0
            if register < events_end:
                if register >= first_event and register & _SHORT_FIELDS:
                    source = register
                word = image[2 * source] << 8 | image[2 * source + 1]
            elif register >= first_point and register - first_point >> 1 < ready:
                word = points[register - first_point >> 1] >> 16 - 16 * (source & 1)
            reply[at] = word >> 8 & 0xFF
            reply[at + 1] = word & 0xFF
            at += 2
            register += 1
