"""Modbus requests to one unit.

pymodbus builds and decodes the frames. Its client is not used, as it drops a reply that has
stream frames before or after it.
"""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from pymodbus.framer.rtu import FramerRTU
from pymodbus.pdu import DecodePDU, ModbusPDU
from pymodbus.pdu.register_message import (
    ReadHoldingRegistersRequest,
    WriteMultipleRegistersRequest,
)

from utach_tools.client.line import READ_BYTES, Line
from utach_tools.client.station import Station
from utach_tools.errors import UtachError

MOST_READ = 125
MOST_WRITTEN = 123
ILLEGAL_FUNCTION, ILLEGAL_ADDRESS, ILLEGAL_VALUE = 1, 2, 3
PROMPT_S = 0.25  # ample for a unit without a reply delay
STREAM_FRAME_BYTES = 10

LOCK_CURE = "lift serial.write_lock at the keys (code 40) or over USB"

_ATTEMPTS = 3
_MOST_COLLISIONS = 20  # a full stream leaves the unit deaf to about one request in four
_COLLIDED_S = 0.1  # by then a request that met the stream has paused it, or went unheard
_EXCEPTION = 0x80
_EXCEPTION_BYTES = 5
_WRITE_REPLY_BYTES = 8
_T35_CHARACTERS = 3.5
_SURELY_PAUSED_S = 1.0  # a stream rests for 1.5 s after each request
_FRAMER = FramerRTU(DecodePDU(is_server=False))
_NOT_UTACH = "check that --address names a utach unit, with current firmware"
_REFUSALS = {
    ILLEGAL_FUNCTION: ("illegal function", f"if it is a utach unit, {LOCK_CURE}"),
    ILLEGAL_ADDRESS: ("illegal data address", _NOT_UTACH),
    ILLEGAL_VALUE: ("illegal data value", "this board or release cannot do that: choose another"),
}


class NoAnswer(UtachError):
    """Every attempt met silence or noise."""


class Refusal(UtachError):
    """A Modbus exception."""

    def __init__(self, address: int, code: int) -> None:
        name, cure = _REFUSALS.get(code, ("which utach never sends", _NOT_UTACH))
        super().__init__(f"address {address} gave Modbus exception {code:02X} ({name}): {cure}")
        self.code = code


@dataclass(frozen=True)
class Target:
    port: str
    station: Station
    timeout_s: float


def crc_holds(frame: bytes) -> bool:
    return FramerRTU.check_CRC(frame[:-2], int.from_bytes(frame[-2:]))


def stream_head(address: int, kind: int = 0) -> bytes:
    """Kind 0 is the frequency, and 1 the speed."""
    return bytes((address, 2, kind, 4))


class Master:
    def __init__(self, target: Target) -> None:
        self.line = Line(target.port, target.station.format)
        self.address = target.station.address
        self.timeout_s = target.timeout_s
        self._after_reply = b""
        self._answered_s = float("-inf")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.line.close()

    @property
    def station(self) -> Station:
        return Station(self.address, self.line.format)

    def move_to(self, station: Station) -> None:
        self.address = station.address
        self.line.reformat(station.format)
        self._answered_s = float("-inf")

    def read(self, start: int, count: int, waits_s: Sequence[float] = ()) -> list[int]:
        """`waits_s` has an item for each attempt, in place of the usual ones."""
        request = ReadHoldingRegistersRequest(address=start, count=count, dev_id=self.address)
        head = bytes((self.address, request.function_code, 2 * count))
        return list(self._ask(request, head, len(head) + 2 * count + 2, waits_s).registers)

    def write(self, start: int, words: list[int]) -> None:
        """Always function 16: an adapter's echo of function 06 would pass for its reply."""
        request = WriteMultipleRegistersRequest(address=start, registers=words, dev_id=self.address)
        self._ask(request, _FRAMER.buildFrame(request)[:6], _WRITE_REPLY_BYTES, ())

    def listen(self) -> bytes:
        """Return what has come since the last reply or call."""
        earlier, self._after_reply = self._after_reply, b""
        return earlier + self.line.receive()

    def _ask(
        self, request: ModbusPDU, head: bytes, length: int, waits_s: Sequence[float]
    ) -> ModbusPDU:
        if not waits_s:
            waits_s = [self.timeout_s] * _ATTEMPTS
            if time.monotonic() - self._answered_s > _SURELY_PAUSED_S:
                # This one may collide with a stream, and the next must fall in the pause.
                waits_s[0] = min(PROMPT_S, self.timeout_s)
        frame = _FRAMER.buildFrame(request)
        noisy = False
        for wait_s in waits_s:
            for _ in range(_MOST_COLLISIONS):
                reply, others = self._exchange(frame, head, length, wait_s)
                if reply or not self._has_stream_frame(others):
                    break
            noisy = bool(others.replace(frame, b""))  # some adapters hear themselves
            if reply:
                self._answered_s = time.monotonic()
                if reply[1] & _EXCEPTION:
                    raise Refusal(self.address, reply[2])
                response = _FRAMER.decoder.decode(reply[1:-2])
                assert response
                return response
        where = f"{self.station} on {self.line.name}"
        if noisy:
            raise NoAnswer(
                f"no answer from {where}, only other bytes: check baud rate and parity "
                "(utach scan finds them), and that no other master is on the bus"
            )
        raise NoAnswer(
            f"no answer from {where}: check the unit's power and the A and B wires, "
            "or find its settings with utach scan"
        )

    def _exchange(
        self, frame: bytes, head: bytes, length: int, wait_s: float
    ) -> tuple[bytes, bytes]:
        """Return the reply, if any, and the bytes that came in its place or before it."""
        line = self.line
        time.sleep(line.format.duration_s(_T35_CHARACTERS))
        drained_s = time.monotonic() + wait_s
        while len(self.listen()) >= READ_BYTES and time.monotonic() < drained_s:
            pass  # old bytes, of which a stream can leave many
        line.send(frame)
        refusal = bytes((frame[0], frame[1] | _EXCEPTION))
        on_wire_s = line.format.duration_s(len(frame) + _T35_CHARACTERS + length)
        earliest_s = time.monotonic() + on_wire_s
        heard = b""
        while True:
            waited_s = time.monotonic() - earliest_s  # before the look, as this PC may have stalled
            heard += line.receive()
            span = _find(heard, head, length) or _find(heard, refusal, _EXCEPTION_BYTES)
            if span:
                self._after_reply = heard[span.stop :]
                return heard[span], heard[: span.start]
            if waited_s > wait_s or (waited_s > _COLLIDED_S and self._has_stream_frame(heard)):
                return b"", heard

    def _has_stream_frame(self, heard: bytes) -> bool:
        heads = (stream_head(self.address, kind) for kind in (0, 1))
        return any(_find(heard, head, STREAM_FRAME_BYTES) for head in heads)


def _find(heard: bytes, head: bytes, length: int) -> slice | None:
    start = heard.find(head)
    while 0 <= start <= len(heard) - length:
        if crc_holds(heard[start : start + length]):
            return slice(start, start + length)
        start = heard.find(head, start + 1)
    return None
