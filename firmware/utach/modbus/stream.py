"""The F98's stream: unasked frames with the fast reading, about one per input period."""

from array import array

import micropython
from micropython import const

from utach import schema
from utach.measure.reading import to_view
from utach.modbus.crc import seal
from utach.modbus.values import put_decimal
from utach.number import Number, ratio

TYPE_CHECKING = False
if TYPE_CHECKING:
    from utach.measure.reading import Reading
    from utach.modbus.contracts import Outlet
    from utach.viper import ptr8, ptr32

_FRAME_BYTES = const(10)
_KIND = const(2)  # its place in a frame
_STOP_REQUEST = b"?\x10\0\x29\0\1\2\0\0??"  # without its address and CRC
_SHORTEST_US = const(977)  # 1024 a second
_LONGEST_US = const(100_000)
_SINE_UNDER_1_HZ_US = const(3906)  # 256 a second
_SINE_UNDER_25_HZ_US = const(1953)
_PAUSE_US = const(1_500_000)
_MOST_OWED_US = const(8000)  # frames that a longer stall cost are not made up for
_DUE_SOON_US = const(700)
_BEHIND_US = const(500)
_MOST_HURRIED = const(4)  # passes in a row, and one more for each millisecond owed
_WRAP = const(0x3FFFFFFF)

# The timing is one array, for viper.
_INTERVAL_US = const(0)
_SLOT_US = const(1)  # when the last frame was due
_HEARD_US = const(2)
_PAUSED = const(3)
_HURRIED = const(4)


def rest_bits(address: int, character_bits: int) -> int:
    """Return how long the driver must be off between frames, for a stop request to be noticed.

    The request is longer than a frame, so some of it always meets a rest. The UART needs a low bit
    there, so the rest must outlast the request's longest run of high bits.
    """
    request = bytearray(_STOP_REQUEST)
    request[0] = address
    seal(request, len(request) - 2)
    longest = 0
    for value in request:
        highs = value | (1 << character_bits - 1) - 256  # parity and stop bits count as high
        run = 0
        while highs:
            highs &= highs << 1
            run += 1
        longest = max(longest, run)
    return longest + 2  # one for the UART to see, and one for the transceiver to turn round


class Stream:
    def __init__(self, outlet: "Outlet", reading: "Reading", values: "array[int]") -> None:
        self.on = False
        self.kind = 0  # 0 frequency, 1 speed
        self._outlet = outlet
        self._reading = reading
        self._values = values
        self._frame = frame = bytearray(_FRAME_BYTES)
        frame[1] = 2
        frame[3] = 4
        self._speed = Number()
        self._shortest_us = _SHORTEST_US
        self._timing = array("i", (_LONGEST_US, 0, 0, 0, 0))
        self._profile = values[schema.PROFILE]

    def configure(self, address: int, character_ns: int) -> None:
        self._frame[0] = address
        line_us = ratio(character_ns, _FRAME_BYTES, 900) + 1  # takes 90 % of the line at most
        self._shortest_us = max(_SHORTEST_US, line_us)
        if self._profile != self._values[schema.PROFILE]:
            self._profile = self._values[schema.PROFILE]
            self.switch(0, False)

    def switch(self, kind: int, on: bool) -> None:
        self.on = on
        self.kind = self._frame[_KIND] = kind
        timing = self._timing
        timing[_SLOT_US] = timing[_HEARD_US] = self._outlet.heard_us
        timing[_PAUSED] = 0
        self._reading.streamed = max(self._reading.streamed, self.pace())

    def pace(self) -> int:
        """Follow the input's period, and return the frames a second. Call it every few passes."""
        if not self.on:
            return 0
        reading = self._reading
        hz = reading.fast_hz
        whole_hz = hz.whole()
        if whole_hz >= 1024:
            interval_us = _SHORTEST_US
        elif reading.from_sine and whole_hz < 25:
            interval_us = _SINE_UNDER_25_HZ_US if whole_hz else _SINE_UNDER_1_HZ_US
        elif whole_hz < 10:
            interval_us = _LONGEST_US
        else:
            interval_us = ratio(1_000_000, 1, hz.mantissa, -hz.exponent)
        self._timing[_INTERVAL_US] = interval_us = max(interval_us, self._shortest_us)
        return 1_000_000 // interval_us

    @micropython.viper
    def poll(self, now_us: int) -> bool:
        """Return whether the loop should spare its chore for the next frame's sake."""
        timing = ptr32(self._timing)
        outlet = self._outlet
        heard_us = int(outlet.heard_us)
        if heard_us != timing[_HEARD_US]:
            timing[_HEARD_US] = heard_us
            timing[_PAUSED] = 1
            return False
        if timing[_PAUSED] and (now_us - heard_us) & _WRAP < _PAUSE_US:
            return False
        timing[_PAUSED] = 0
        owed_us = ((now_us - timing[_SLOT_US]) & _WRAP) - timing[_INTERVAL_US]
        hurries = owed_us > -_DUE_SOON_US
        if owed_us >= 0 and outlet.room:
            timing[_SLOT_US] = (now_us - owed_us) & _WRAP if owed_us < _MOST_OWED_US else now_us
            frame = self._frame
            put_decimal(frame, 4, self._rpm() if ptr8(frame)[_KIND] else self._reading.fast_hz)
            outlet.send(frame, seal(frame, _FRAME_BYTES - 2))
            hurries = owed_us > _BEHIND_US
        most_hurried = _MOST_HURRIED + (owed_us + _DUE_SOON_US >> 10)
        hurried = timing[_HURRIED] + 1 if hurries and timing[_HURRIED] < most_hurried else 0
        timing[_HURRIED] = hurried
        return hurried > 0

    def _rpm(self) -> Number:
        to_view(self._speed, self._reading.fast_hz, schema.VIEW_RPM, self._values)
        return self._speed
