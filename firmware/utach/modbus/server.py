"""Serves both ports, and decides when the unit may speak on RS485.

A reply waits for t3.5, and the stream until no one else speaks. USB gets the time that is left.
"""

from micropython import const

from utach import schema
from utach.modbus.framing import BAD_FRAME, LONGEST_FRAME, SHORTEST_FRAME, Framer
from utach.modbus.functions import BAD_FRAMES, Responder, count_up
from utach.modbus.legacy import LegacyMap
from utach.modbus.native import NativeMap
from utach.modbus.native_writes import NativeWriter
from utach.modbus.stream import Stream, rest_bits
from utach.modbus.usb import USB_ADDRESS, UsbPort

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from utach.hardware import Clock, Line, Usb
    from utach.measure.reading import Reading
    from utach.settings import Settings
    from utach.status import Status

_FIXED_TIMING_BAUD = const(19200)  # above it, Modbus gives the gaps as times
_FIXED_INNER_GAP_US = const(750)
_FIXED_T35_US = const(1750)
_WAIT_OUT_US = const(500)  # what is due this soon is not left to the next pass
_REPLY_SOON_US = const(1200)  # a reply this soon leaves no time for a chore
_SOON_US = const(800)  # nor does a frame's end this soon
_READ_BYTES = const(8)  # of a request
_GLANCE_US = const(20)
_GRACE_US = const(150)  # for the time that it took to take in the bytes before
_SHORT_FRAME = const(20)
_SHORT_REST = const(2)  # passes
_WRAP = const(0x3FFFFFFF)


class Server:
    def __init__(
        self,
        clock: "Clock",
        line: "Line",
        settings: "Settings",
        reading: "Reading",
        status: "Status",
        keep_up: "Callable[[], object]",
        usb: "Usb",
    ) -> None:
        self._reply_length = 0  # of a reply that waits for its time
        self._clock = clock
        self._line = line
        self._settings = settings
        self._status = status
        self.framer = Framer(clock, line)
        self.stream = Stream(self.framer, reading, settings.values)
        self._legacy = LegacyMap(settings, reading, status, self.stream)
        self.native = native = NativeMap(settings, reading, status, keep_up, self.framer.listen)
        writer = NativeWriter(settings, reading, status)
        self._responder = Responder(settings, self._legacy, native, writer, False)
        over_usb = Responder(settings, self._legacy, native, writer, True)
        self._usb = UsbPort(usb, over_usb, native.prepare, reading, settings.values, status)
        self._reading = reading
        self._keep_up = keep_up
        self._claimed = self._may_hurry = False
        self._line_settings = -1

    def claim(self) -> bool:
        """Return whether the driver is off, with no reply waiting. If not, it soon will be.

        The stream waits from a refusal until the next claim that succeeds.
        """
        self._claimed = bool(self._reply_length) or self.framer.room != 2
        return not self._claimed

    def configure(self) -> None:
        """Call this only after claim(), so that a reply goes out as the request came in."""
        values = self._settings.values
        address = values[schema.ADDRESS]
        baud = schema.BAUDS[values[schema.BAUD]]
        parity = values[schema.PARITY]
        stop_bits = 2 if values[schema.STOP_BITS] else 1
        line_settings = baud << 4 | parity << 2 | stop_bits
        if line_settings != self._line_settings:
            self._line_settings = line_settings
            self._line.configure(baud, parity, stop_bits)
        bit_ns = 1_000_000_000 // baud + 1
        character_bits = 9 + bool(parity) + stop_bits
        self._line.rest_bits = rest_bits(address, character_bits)
        character_ns = character_bits * bit_ns
        self._character_us = character_us = character_ns // 1000
        if baud > _FIXED_TIMING_BAUD:
            t35_us = _FIXED_T35_US
            self.framer.set_timing(character_us, _FIXED_INNER_GAP_US, t35_us)
        else:
            t35_us = character_ns * 7 // 2000 + 1
            self.framer.set_timing(character_us, character_us * 3 // 2, 2 * character_us)
        # A UART hands a byte over in the middle of its first stop bit.
        rest_us = (2 * stop_bits - 1) * bit_ns // 2000 + 2
        self._reply_after_us = rest_us + t35_us + 1000 * values[schema.REPLY_DELAY_MS]
        # A pass with a sine is long, so it must not begin just before a frame's end is certain.
        self._silence_wait_us = _WAIT_OUT_US if values[schema.INPUT_MODE] else 0
        self._responder.address = address
        self._legacy.configure()
        self.stream.configure(address, character_ns)
        self._usb.stream.configure(USB_ADDRESS, 0)
        if values[schema.WRITE_LOCK]:
            self.stream.on = False  # as nobody could stop it

    def pace(self, keys_down: int) -> None:
        """Let the streams follow the input's period. Call this every few passes.

        While a key is down the stream spares no chore, or the panel would be slow to answer.
        """
        self._reading.streamed = max(self.stream.pace(), self._usb.stream.pace())
        self._may_hurry = not (keys_down or self._status.awaits_storing(self._settings.revision))

    def poll(self, now_us: int) -> bool:
        """Return whether this pass should do no more: a port needed its time, or is about to."""
        framer = self.framer
        ready = framer.listen()
        if ready:
            if self._answer(ready):
                return True
        elif self._reply_length:
            if self._reply():
                return True
        elif self.stream.on and not self._claimed and self.stream.poll(now_us) and self._may_hurry:
            if self._usb.rest > _SHORT_REST:  # a stream leaves USB few passes
                self._usb.rest = _SHORT_REST
            return True
        unparsed = framer.unparsed
        if unparsed:
            left_us = framer.silence_left_us
            if left_us < self._silence_wait_us:
                self._clock.sleep_us(left_us)
                if ready := framer.listen():
                    self._answer(ready)
            if left_us < _SOON_US or self._await_end():
                return True
        usb = self._usb
        if usb.rest:
            usb.rest -= 1
            return False
        return usb.poll(now_us, self._reply_length or unparsed)

    def _await_end(self) -> bool:
        """Watch a read's last bytes arrive, as t3.5 counts only from when they are seen."""
        framer = self.framer
        missing = _READ_BYTES - framer.unparsed
        if missing <= 0:
            return not missing and framer.silence_left_us == _WRAP  # they have just come
        clock = self._clock
        until_us = (framer.heard_us - _WRAP + missing * self._character_us + _GRACE_US) & _WRAP
        left_us = (until_us - clock.ticks_us()) & _WRAP
        if left_us >= _WAIT_OUT_US:
            if left_us > _WRAP - _WAIT_OUT_US:  # an interrupt has just used the time up
                framer.listen()
            return left_us < _SOON_US + _GRACE_US
        while framer.unparsed < _READ_BYTES and (until_us - clock.ticks_us()) & _WRAP <= left_us:
            clock.sleep_us(_GLANCE_US)
            framer.listen()
        return True

    def _answer(self, ready: int) -> bool:
        """Take one frame or scrap from the bytes that are ready. Return whether it has a reply."""
        framer = self.framer
        length = framer.parse(ready)
        responder = self._responder
        self._reply_length = 0
        if length == BAD_FRAME:
            count_up(responder.counters, BAD_FRAMES)
            if SHORTEST_FRAME <= framer.burst <= LONGEST_FRAME:
                self._reply_length = responder.stray_reply()
        elif length:
            if length >= _SHORT_FRAME:
                self._keep_up()  # it took long to check
            self._reply_length = responder.respond(framer.frame, length, self.stream)
        has_reply = self._reply_length > 0
        if has_reply and self._reply_length < _SHORT_FRAME:
            self._reply()
        return has_reply

    def _reply(self) -> bool:
        framer = self.framer
        clock = self._clock
        if framer.unparsed:
            self._reply_length = 0  # someone else has the line
            return False
        early_us = self._reply_after_us - ((clock.ticks_us() - framer.heard_us) & _WRAP)
        # A long reply takes its own time to hand over, so there is none to spare for waiting.
        wait_us = _WAIT_OUT_US if self._reply_length < _SHORT_FRAME else 0
        if early_us > wait_us or framer.room != 2:
            return 0 < early_us < _REPLY_SOON_US
        reply = self._responder.reply
        if early_us > 0:
            clock.sleep_us(early_us)
        framer.send(reply, self._reply_length)
        self._reply_length = 0
        return True
