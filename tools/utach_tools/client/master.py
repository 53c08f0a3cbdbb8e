"""Modbus requests to one unit, on whichever kind of port."""

import struct
import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

from pymodbus.pdu import ModbusPDU
from pymodbus.pdu.register_message import (
    ReadHoldingRegistersRequest,
    WriteMultipleRegistersRequest,
)

from utach import schema
from utach.modbus import native
from utach.modbus.usb import USB_ADDRESS
from utach_tools.client import usb
from utach_tools.client.framing import (
    EXCEPTION,
    RTU_ENVELOPE_BYTES,
    Request,
    RtuRequest,
    TcpRequest,
    has_stream_frame,
)
from utach_tools.client.line import READ_BYTES, Line, PortError, is_modbus_tcp
from utach_tools.client.silence import explain_silence
from utach_tools.client.station import Station
from utach_tools.errors import OutOfReach, UtachError

MOST_READ = 125
MOST_WRITTEN = 123
ILLEGAL_FUNCTION, ILLEGAL_ADDRESS, ILLEGAL_VALUE = 1, 2, 3
PROMPT_S = 0.25  # ample for a unit without a reply delay

LOCK_CURE = "lift serial.write_lock at the keys (code 40) or over USB"

_ATTEMPTS = 3
_MOST_COLLISIONS = 20  # a full stream leaves the unit deaf to about one request in four
_COLLIDED_S = 0.1  # by then a request that met the stream has paused it, or went unheard
_T35_CHARACTERS = 3.5
_SURELY_PAUSED_S = 1.0  # a stream rests for 1.5 s after each request
_SURELY_RUNNING_S = 0.05  # on USB, a request later than this after a reply needs a new probe
_GATEWAY_FAILURES = (0x06, 0x0A, 0x0B)  # exceptions: busy, no path to the unit, no answer from it
_NOT_UTACH = "check that --address names a utach unit, with current firmware"
_REFUSALS = {
    ILLEGAL_FUNCTION: ("illegal function", f"if it is a utach unit, {LOCK_CURE}"),
    ILLEGAL_ADDRESS: ("illegal data address", _NOT_UTACH),
    ILLEGAL_VALUE: ("illegal data value", "this board or release cannot do that: choose another"),
}


class NoAnswer(OutOfReach):
    """Every attempt met silence or noise."""


class Refusal(UtachError):
    """A Modbus exception."""

    def __init__(self, address: int, code: int) -> None:
        name, cure = _REFUSALS.get(code, ("which utach never sends", _NOT_UTACH))
        super().__init__(f"address {address} gave Modbus exception {code:02X} ({name}): {cure}")
        self.code = code


@dataclass(frozen=True)
class Target:
    port: str | None  # None: the only board on USB
    station: Station
    timeout_s: float


class Master:
    def __init__(self, target: Target) -> None:
        self.line = Line(target.port or usb.only_port(), target.station.format)
        self.station = target.station  # as the user knows it, also on USB
        self.timeout_s = target.timeout_s
        # What the unit says of itself; see live.identify().
        self.release = 0
        self.low_word_first = False
        self._is_port_guessed = not target.port
        self._is_gateway = is_modbus_tcp(self.line.name)
        self._transaction = 0
        self._after_reply = b""
        self._answered_s = float("-inf")

    def __enter__(self) -> Self:
        if self._is_port_guessed and self.station.address != USB_ADDRESS:
            try:
                self._check_guess()
            except BaseException:
                self.line.close()
                raise
        return self

    def __exit__(self, *_: object) -> None:
        self.line.close()

    @property
    def over_usb(self) -> bool:
        """There the unit answers whatever its address, line settings and write lock."""
        return self.line.is_usb

    @property
    def address(self) -> int:
        return USB_ADDRESS if self._is_console else self.station.address

    @property
    def place(self) -> str:
        if self._is_console:
            return f"the USB port {self.line.name}"
        where = f"address {self.address}" if self.line.is_network else self.station
        return f"{where} on {self.line.name}"

    def move_to(self, station: Station) -> None:
        if not self.over_usb:
            self.station = station
            self.line.reformat(station.format)
            self._answered_s = float("-inf")

    def read(self, start: int, count: int, waits_s: Sequence[float] = ()) -> list[int]:
        """`waits_s` has an item for each attempt, in place of the usual ones."""
        pdu = ReadHoldingRegistersRequest(address=start, count=count)
        head = bytes((pdu.function_code, 2 * count))
        reply = self._ask(self._request(pdu, head, len(head) + 2 * count), waits_s)
        return list(struct.unpack_from(f">{count}H", reply, len(head)))

    def write(self, start: int, words: list[int]) -> None:
        """Always function 16: an adapter's echo of function 06 would pass for its reply."""
        pdu = WriteMultipleRegistersRequest(address=start, registers=words)
        head = struct.pack(">BHH", pdu.function_code, start, len(words))
        self._ask(self._request(pdu, head, len(head)), ())

    def unpack(self, codes: str, words: Sequence[int]) -> tuple[Any, ...]:
        """Decode native registers in the unit's word order. `codes` are struct's, like "H2If"."""
        order = self._byte_order
        return struct.unpack(order + codes, struct.pack(f"{order}{len(words)}H", *words))

    def pack(self, codes: str, values: Sequence[float]) -> list[int]:
        packed = struct.pack(self._byte_order + codes, *values)
        return list(struct.unpack(f"{self._byte_order}{len(packed) // 2}H", packed))

    def listen(self) -> bytes:
        """Return what has come since the last reply or call."""
        earlier, self._after_reply = self._after_reply, b""
        return earlier + self.line.receive()

    @property
    def _is_console(self) -> bool:
        """A gateway may lead to a board's USB port too, but would not pass a probe on."""
        return self.over_usb and not self.line.is_network

    @property
    def _byte_order(self) -> str:
        """Little-endian words that make up a little-endian value are low word first."""
        return "<" if self.low_word_first else ">"

    def _check_guess(self) -> None:
        """With --port forgotten, a command meant for a unit on the bus must not act on this one."""
        address = sum(self.read(native.SETTINGS + 2 * schema.ADDRESS, 2))  # in either word order
        if address != self.station.address:
            raise UtachError(
                f"the only board on USB has address {address}, not {self.station.address}: "
                f"give --port the RS485 adapter, or {self.line.name} if you mean this board"
            )

    def _request(self, pdu: ModbusPDU, reply_head: bytes, reply_size: int) -> Request:
        if not self.line.is_open:
            self._answered_s = float("-inf")
            self.line.open()  # which shows whether this is USB
        self._transaction = self._transaction % 0xFFFF + 1
        pdu.dev_id, pdu.transaction_id = self.address, self._transaction
        return (TcpRequest if self._is_gateway else RtuRequest)(pdu, reply_head, reply_size)

    def _ask(self, request: Request, waits_s: Sequence[float]) -> bytes:
        """Return the reply's PDU."""
        reply = others = b""
        for wait_s in waits_s or self._usual_waits_s():
            for _ in range(_MOST_COLLISIONS):
                reply, others = self._exchange(request, wait_s)
                if reply or not has_stream_frame(others, self.address):
                    break
            refusal = reply[1] if reply and reply[0] & EXCEPTION else None
            if not reply or (self._is_gateway and refusal in _GATEWAY_FAILURES):
                continue
            self._answered_s = time.monotonic()
            if refusal is not None:
                raise Refusal(self.address, refusal)
            return reply
        if self._is_gateway and not reply:
            self.line.close()  # a gateway that has restarted has forgotten this connection
        is_noisy = bool(others.replace(request.frame, b""))  # some adapters hear themselves
        raise NoAnswer(explain_silence(self.place, self.line, bool(reply), is_noisy))

    def _usual_waits_s(self) -> list[float]:
        waits_s = [self.timeout_s] * _ATTEMPTS
        may_stream = time.monotonic() - self._answered_s > _SURELY_PAUSED_S
        if may_stream and not (self._is_gateway or self.over_usb):
            # This one may collide with a stream, and the next must fall in the pause.
            waits_s[0] = min(PROMPT_S, self.timeout_s)
        return waits_s

    def _exchange(self, request: Request, wait_s: float) -> tuple[bytes, bytes]:
        """Return the reply's PDU, if any, and the bytes that came in its place or before it."""
        line, frame = self.line, request.frame
        self._prepare(wait_s)
        line.send(frame)
        characters = len(frame) + _T35_CHARACTERS + request.reply_size + RTU_ENVELOPE_BYTES
        earliest_s = time.monotonic() + line.format.duration_s(characters)
        heard = b""
        while True:
            waited_s = time.monotonic() - earliest_s  # before the look, as this PC may have stalled
            heard += line.receive()
            if reply := request.reply_in(heard):
                self._after_reply = heard[reply.span.stop :]
                return reply.pdu, heard[: reply.span.start]
            may_collide = waited_s > _COLLIDED_S and not self.over_usb
            if waited_s > wait_s or (may_collide and has_stream_frame(heard, self.address)):
                return b"", heard

    def _prepare(self, wait_s: float) -> None:
        """Leave the line quiet and empty, and safe for a request."""
        time.sleep(self.line.format.duration_s(_T35_CHARACTERS))
        drained_s = time.monotonic() + wait_s
        try:
            while len(self.listen()) >= READ_BYTES and time.monotonic() < drained_s:
                pass  # old bytes, of which a stream can leave many
        except PortError:
            if not self.line.is_network:  # a gateway closes an idle connection; sending opens one
                raise
        if self._is_console and time.monotonic() - self._answered_s > _SURELY_RUNNING_S:
            self.line.probe(_ATTEMPTS * self.timeout_s)
