"""Tells frames apart by silence and CRC.

The line is polled, so a byte's arrival is known only to within a pass of the loop. A silence that
was seen to last ends the frame. A gap that merely may have been long enough marks the byte after
it, and the CRC decides later whether a frame began there.
"""

from array import array

import micropython
from micropython import const

from utach.modbus.crc import TABLE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from utach.hardware import Clock, Line
    from utach.viper import object, ptr8, ptr16

BAD_FRAME = const(-1)
LONGEST_FRAME = const(256)
SHORTEST_FRAME = const(4)
_SCRAPS_PER_PASS = const(4)
_RING_MASK = const(511)
_SENT_MASK = const(255)  # a reply waits for an idle line, so no more is ever on its way
_MOST_QUEUED = const(40)  # bytes that a line with room may still have to send
_MOST_RECEIVED = const(64)  # in one poll
_DAMAGED = const(0x100)
_MAY_BEGIN = const(0x200)
_WRAP = const(0x3FFFFFFF)


@micropython.viper
def _take_frame(ring: ptr16, start: int, count: int, frame: ptr8) -> int:
    """Copy the longest good frame that begins at `start`, and return its length, or 0."""
    table = ptr16(TABLE)
    crc = 0xFFFF
    good = 0
    length = 0
    while length < count and length < LONGEST_FRAME:
        item = ring[(start + length) & _RING_MASK]
        if item & _DAMAGED and length:  # on the first byte, it may tell of bytes lost before
            break
        item &= 0xFF
        frame[length] = item
        length += 1
        crc ^= item
        crc = crc >> 4 ^ table[crc & 15]
        crc = crc >> 4 ^ table[crc & 15]
        if not crc and (length == count or ring[(start + length) & _RING_MASK] & _MAY_BEGIN):
            good = length
    return good


@micropython.viper
def _distance_to_mark(ring: ptr16, start: int, count: int) -> int:
    distance = 1
    while distance < count and not ring[(start + distance) & _RING_MASK] & _MAY_BEGIN:
        distance += 1
    return distance


@micropython.viper
def _mark(ring: ptr16, start: int, count: int) -> object:
    for offset in range(count):
        ring[(start + offset) & _RING_MASK] |= _MAY_BEGIN


@micropython.viper
def _echoed(ring: ptr16, start: int, count: int, sent: ptr8, at: int) -> int:
    """Return how many of the bytes received are the next that were sent."""
    same = 0
    while same < count and ring[(start + same) & _RING_MASK] == sent[(at + same) & _SENT_MASK]:
        same += 1
    return same


class Framer:
    def __init__(self, clock: "Clock", line: "Line") -> None:
        self.frame = bytearray(LONGEST_FRAME)
        self.heard_us = clock.ticks_us()  # the newest byte from others had arrived by then
        self.polled_us = self.heard_us
        self.unparsed = 0  # bytes that wait for a silence
        self.burst = 0  # bytes heard since the last silence
        self.silence_left_us = _WRAP  # until they count as a frame, once a silence has begun
        self.room = 2  # the line's, at the last poll
        self._ticks_us = clock.ticks_us
        self._send = line.send
        self._line_room = line.room
        self._receive = line.receive
        self._ring = array("H", bytes(2 * (_RING_MASK + 1)))
        self._start = 0
        self._closed = 0  # how many of the unparsed bytes a silence has followed
        self._before_heard_us = self.heard_us
        self._sent = bytearray(_SENT_MASK + 1)  # what an echo would bring back
        self._sent_from = self._sent_to = 0
        self._echo_began = False
        self._character_us = self._end_us = self._break_us = 0

    def set_timing(self, character_us: int, inner_gap_us: int, frame_gap_us: int) -> None:
        """A frame may have gaps of `inner_gap_us`, and follows one of `frame_gap_us`."""
        self._character_us = character_us
        self._end_us = character_us + inner_gap_us + character_us // 16
        self._break_us = (inner_gap_us + frame_gap_us) // 2

    @micropython.viper
    def send(self, frame: object, length: int) -> object:
        self._send(frame, length)
        sent = ptr8(self._sent)
        source = ptr8(frame)
        at = int(self._sent_to)
        for offset in range(length):
            sent[(at + offset) & _SENT_MASK] = source[offset]
        self._sent_to = (at + length) & _RING_MASK
        self.room = 0

    def listen(self) -> int:
        """Take in what has arrived. Return how many bytes are ready for parse()."""
        now_us = self._ticks_us()
        room = 0  # unless a frame has gone out, or most of it
        if self.room != 2:
            self.room = room = self._line_room()  # first: on an idle line all echo has arrived
        unparsed = self.unparsed
        count = self._receive(self._ring, self._start + unparsed)
        if count:
            self._add(count, self._ticks_us())
        elif unparsed:
            self.silence_left_us = left_us = self._end_us - ((now_us - self.heard_us) & _WRAP)
            if left_us < 0:
                self._closed = unparsed
        if room:
            missing = (self._sent_to - self._sent_from) & _RING_MASK
            if room == 2 or missing > _MOST_QUEUED:  # any echo would have come by now
                if self._echo_began and missing:
                    self.heard_us = now_us  # it broke off, so it was someone else, with our address
                self._echo_began = False
                self._sent_from = self._sent_to
        self.polled_us = now_us
        return self._closed or (unparsed if unparsed > LONGEST_FRAME else 0)

    def _add(self, count: int, now_us: int) -> None:
        ring = self._ring
        first = self._start + self.unparsed
        expected = (self._sent_to - self._sent_from) & _RING_MASK
        if expected:
            most = count if count < expected else expected
            echoed = _echoed(ring, first, most, self._sent, self._sent_from)
            # On an idle line a part of the echo is a request that begins as the reply did.
            if echoed == count and (self.room != 2 or count == expected or count == _MOST_RECEIVED):
                self._echo_began = True
                self._sent_from = (self._sent_from + count) & _RING_MASK
                return
            if echoed == expected and not self.unparsed:
                self._start = first = (first + echoed) & _RING_MASK
                count -= echoed
            self._sent_from = self._sent_to
        busy_us = count * self._character_us
        if ((now_us - self.polled_us) & _WRAP) - busy_us + self._character_us > self._break_us:
            _mark(ring, first, count)  # the loop was away for long: a gap could be anywhere
        elif (
            self.unparsed == self._closed
            or ((now_us - self._before_heard_us) & _WRAP) - busy_us > self._break_us
        ):
            _mark(ring, first, 1)
        # The earliest that the newest byte can have come. Less _WRAP, the sum stays a small int.
        self._before_heard_us = (self.polled_us - _WRAP + busy_us - self._character_us) & _WRAP
        self.heard_us = now_us
        self.silence_left_us = _WRAP
        self.burst = count if self.unparsed == self._closed else self.burst + count & 0xFFFF
        self.unparsed += count

    def parse(self, count: int) -> int:
        """Take one frame off the front. Return its length, or BAD_FRAME, or 0 for a scrap."""
        frame = self.frame
        ring = self._ring
        start = self._start
        begins = ring[start] & _MAY_BEGIN  # the tail of a frame that was too long does not
        length: int = _take_frame(ring, start, count, frame) if begins else 0
        if SHORTEST_FRAME < length < count:
            # A good CRC can come again inside the next frame: at once, if that is a broadcast.
            less = length
            while less and not _take_frame(ring, start + less, count - less, frame):
                less = _take_frame(ring, start, less - 1, frame)
            length = less or length
            _take_frame(ring, start, length, frame)
        good = length >= SHORTEST_FRAME
        if not good:
            length = _distance_to_mark(ring, start, count)
            # Several at a time, or a request that follows long noise would be answered late.
            for _ in range(_SCRAPS_PER_PASS - 1 if self._closed else 0):
                left = count - length
                if not left or _take_frame(ring, start + length, left, frame):
                    break
                length += _distance_to_mark(ring, start + length, left)
        self._start = (start + length) & _RING_MASK
        self.unparsed -= length
        self.silence_left_us = _WRAP
        if self._closed:
            self._closed -= length
        elif not self.unparsed:
            self._keep_last_byte()
        return length if good else BAD_FRAME if begins else 0

    def _keep_last_byte(self) -> None:
        """Keep a frame that is too long open, so that its tail is not taken for a new one."""
        self._start = (self._start - 1) & _RING_MASK
        self.unparsed = 1
