"""A Modbus TCP gateway in front of the RS485 port, on loopback only."""

import socket
import struct
from dataclasses import dataclass

from pymodbus.framer.rtu import FramerRTU

from utach import schema
from utach_tools.sim.port import Outbox
from utach_tools.sim.tcp_port import Listener
from utach_tools.virtual.board import SimulatedBoard

_HEADER = struct.Struct(">HHHB")  # transaction, protocol, length from the unit ID on, unit ID
_LENGTHS = range(2, 255)
_BROADCAST = 0
_DIRECT = 255  # the unit ID by which a master addresses whatever is at this port
_EXCEPTION = 0x80
_TARGET_SILENT = 0x0B
_LONGEST_FRAME = 256
_MARGIN_NS = 100_000_000


@dataclass
class _Request:
    outbox: Outbox
    transaction: int
    unit_id: int
    pdu: bytes

    def answer(self, pdu: bytes) -> None:
        self.outbox.send(_HEADER.pack(self.transaction, 0, len(pdu) + 1, self.unit_id) + pdu)


class Gateway:
    """Puts one request at a time on the line. Its clients take turns."""

    def __init__(self, number: int, board: SimulatedBoard) -> None:
        self._listener = Listener(number, "--modbus-tcp")
        self._board = board
        self._clients: dict[socket.socket, tuple[Outbox, bytearray]] = {}
        self._pending: _Request | None = None
        self._deadline_ns = 0
        self.name = f"tcp://{self._listener.address}"

    def receive(self, most_bytes: int) -> bytes:
        if client := self._listener.accept():
            self._clients[client] = Outbox(client.send), bytearray()
        if self._pending:
            if self._board.now_ns < self._deadline_ns:
                return b""
            if self._pending.unit_id != _BROADCAST:
                self._pending.answer(bytes([self._pending.pdu[0] | _EXCEPTION, _TARGET_SILENT]))
            self._pending = None
        for client in list(self._clients):
            if request := self._next_request(client):
                self._clients[client] = self._clients.pop(client)  # to the end of the queue
                return self._begin(request)
        return b""

    def send(self, frame: bytes) -> None:
        request = self._pending
        if request and frame[1] | _EXCEPTION == request.pdu[0] | _EXCEPTION:  # not the stream
            request.answer(frame[1:-2])
            self._pending = None

    def baud(self) -> None:
        return None

    def close(self) -> None:
        self._listener.close()

    def _next_request(self, client: socket.socket) -> _Request | None:
        outbox, data = self._clients[client]
        outbox.flush()
        connected = True
        try:
            if len(data) < _HEADER.size + _LONGEST_FRAME:
                more = client.recv(_HEADER.size + _LONGEST_FRAME)
                data += more
                connected = bool(more)
        except BlockingIOError:
            pass
        except OSError:
            connected = False
        if len(data) >= _HEADER.size:
            transaction, protocol, length, unit_id = _HEADER.unpack_from(data)
            end = _HEADER.size - 1 + length
            if protocol or length not in _LENGTHS:
                connected = False  # not Modbus TCP, and there is no way to find the next header
            elif len(data) >= end:
                pdu = bytes(data[_HEADER.size : end])
                del data[:end]
                return _Request(outbox, transaction, unit_id, pdu)
        if not connected:
            del self._clients[client]
            client.close()
        return None

    def _begin(self, request: _Request) -> bytes:
        board = self._board
        values = board.unit.settings.values
        address = values[schema.ADDRESS] if request.unit_id == _DIRECT else request.unit_id
        frame = bytes([address]) + request.pdu
        wire_ns = (len(frame) + _LONGEST_FRAME) * board.hardware.line.format.character_ns
        delay_ns = values[schema.REPLY_DELAY_MS] * 1_000_000
        self._deadline_ns = board.now_ns + round(wire_ns) + delay_ns + _MARGIN_NS
        self._pending = request
        return frame + FramerRTU.compute_CRC(frame).to_bytes(2)
