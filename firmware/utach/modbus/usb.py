"""Modbus RTU on the board's USB port, which is also MicroPython's console.

A request may hold any byte, so Ctrl-C cannot act on arrival. What came is judged when the port
falls silent: bytes with a good CRC are a request, and only console keys alone are a Ctrl-C.
"""

from micropython import const

from utach.buffers import copy
from utach.modbus.crc import crc_of
from utach.modbus.framing import LONGEST_FRAME, SHORTEST_FRAME
from utach.modbus.stream import Stream
from utach.status import RESTART

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array
    from collections.abc import Callable

    from utach.hardware import Usb
    from utach.measure.reading import Reading
    from utach.modbus.functions import Responder
    from utach.status import Status

USB_ADDRESS = const(1)
PROBE = const(0x3F)  # "?", which does no harm to a console
GREETING = b"utach modbus\r\n"  # the answer to it

_CHUNK = const(16)
_MOST_KEPT = const(512)  # scraps, and a whole frame after them
_IDLE_PASSES = const(8)  # between two looks at a silent port
_STALLED_PASSES = const(4)  # and between any two steps for a host that has not taken its reply
_T35_US = const(1750)
_YIELD_US = const(50_000)  # how long a request waits while RS485 has one in hand
_SCRAP_US = const(100_000)  # a host may split a frame, so its first part is kept this long
_MPREMOTE_US = const(25_000)
_RESTART_US = const(50_000)  # a reset takes the port away, with any reply that is still unread
_WRAP = const(0x3FFFFFFF)

_CTRL_A = const(1)  # asks for the raw REPL
_CTRL_C = const(3)
_RETURN = const(13)
_CONSOLE_KEYS = const(0b10010000001110)  # bit n is byte n: Ctrl-A, B and C, line feed, return


def _take_request(frame: bytearray, start: int, end: int) -> int:
    """If these bytes are a good frame, move it to the front and return its length. Else 0."""
    length = end - start
    if not SHORTEST_FRAME <= length <= LONGEST_FRAME or crc_of(frame, start, end):
        return 0
    for at in range(length if start else 0):
        frame[at] = frame[start + at]
    return length


def _keys_in(frame: bytearray, length: int) -> int:
    """Return bit n for each byte n, or 0 unless these are keys that a console would be sent."""
    if length > _CHUNK or (frame[0] != _CTRL_C and frame[0] != _RETURN):
        return 0
    keys = 0
    for at in range(length):
        keys |= 1 << min(frame[at], _RETURN + 1)
    return 0 if keys & ~_CONSOLE_KEYS else keys


class UsbPort:
    def __init__(
        self,
        usb: "Usb",
        responder: "Responder",
        prepare: "Callable[[bytearray, int], bool]",
        reading: "Reading",
        values: "array[int]",
        status: "Status",
    ) -> None:
        self.rest = 0  # passes of the loop that need not call poll()
        self.room = True  # the host has taken all that was sent
        self.heard_us = 0  # when the last request came
        self.stream = Stream(self, reading, values)
        responder.address = USB_ADDRESS
        self._usb = usb
        self._responder = responder
        self._prepare = prepare
        self._request_length = self._stage = 0  # of a request that is being served
        self._status = status
        self._chunk = bytearray(_CHUNK)
        self._frame = bytearray(_MOST_KEPT + _CHUNK)
        self._length = 0
        self._judged = 0  # how many of those bytes have been found to be no frame
        self._byte_us = 0
        self._out: bytes | bytearray = GREETING
        self._out_from = self._out_to = 0
        self._restart_us = -1  # when one was asked for
        self._interrupt = KeyboardInterrupt()  # made now, as the loop cannot allocate

    def send(self, frame: "bytes | bytearray", length: int) -> None:
        """What the host has not taken of the frame before is dropped."""
        self._out = frame
        self._out_to = length
        self._out_from = sent = self._usb.send(frame, 0, length)
        self.room = sent == length

    def poll(self, now_us: int, bus_busy: int) -> bool:
        """Return whether that took the pass's time. Then the next is mostly left to others."""
        streaming = self.stream.on
        if not self.room:
            sent = self._usb.send(self._out, self._out_from, self._out_to)
            self._out_from += sent
            self.room = self._out_from == self._out_to
            if not streaming:
                self.rest = 1 if sent else _STALLED_PASSES
                if sent:
                    return True
        if streaming:
            self.stream.poll(now_us)
        if self._restart_us >= 0 and (now_us - self._restart_us) & _WRAP > _RESTART_US:
            self._status.request(RESTART)
        if self._request_length:
            self._serve(now_us)
            return True
        count = self._usb.receive(self._chunk)
        if count:
            at = min(self._length, _MOST_KEPT)
            copy(self._frame, at, self._chunk, 0, count)
            self._length = at + count
            self._byte_us = now_us
        elif self._length:
            quiet_us = (now_us - self._byte_us) & _WRAP
            if self._judged == self._length:
                self._obey_keys(quiet_us)
                return False
            if quiet_us < (_YIELD_US if bus_busy else _T35_US):
                return False
            self._answer(now_us)
        else:
            if self.room and not streaming:
                self.rest = _IDLE_PASSES
            return False
        self.rest = 1
        return True

    def _answer(self, now_us: int) -> None:
        frame = self._frame
        start = self._judged
        end = self._length
        length = _take_request(frame, start, end) or (start and _take_request(frame, 0, end))
        if length:
            self.heard_us = now_us
            self._request_length = length
            self._stage = 0
        elif end - start == 1 and frame[start] == PROBE and frame[0] != USB_ADDRESS:
            if self.room:
                self.send(GREETING, len(GREETING))
        elif end < LONGEST_FRAME:
            self._judged = end
            return
        self._length = self._judged = 0

    def _serve(self, now_us: int) -> None:
        """A stage in each pass, so that the relays and RS485 wait for no long read."""
        if self._prepare(self._frame, self._stage):
            self._stage += 1
            return
        status = self._status
        restarting = status.commands & 1 << RESTART
        length = self._responder.respond(self._frame, self._request_length, self.stream)
        self._request_length = 0
        if length:  # the next poll sends it, as this one has taken long enough
            self._out = self._responder.reply
            self._out_from = 0
            self._out_to = length
            self.room = False
        if status.commands & 1 << RESTART > restarting:
            status.commands ^= 1 << RESTART
            if self._restart_us < 0:
                self._restart_us = now_us

    def _obey_keys(self, quiet_us: int) -> None:
        """Stop for Ctrl-C, once it is plain that no frame follows."""
        frame = self._frame
        end = self._length
        # mpremote's four keys count after any scrap too.
        is_mpremote = (
            end > 3
            and frame[end - 4] == frame[end - 2] == _RETURN
            and frame[end - 3] == _CTRL_C
            and frame[end - 1] == _CTRL_A
        )
        if quiet_us < (_MPREMOTE_US if is_mpremote else _SCRAP_US):
            return
        keys = _CONSOLE_KEYS if is_mpremote else _keys_in(frame, end)
        self._length = self._judged = 0
        if keys >> _CTRL_C & 1:
            self._usb.wants_raw_repl = bool(keys >> _CTRL_A & 1)
            raise self._interrupt
