"""The two envelopes of a request: Modbus RTU and Modbus TCP.

pymodbus builds the frames. Its client is not used, as it drops a reply that has stream frames
before or after it.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from pymodbus.framer.rtu import FramerRTU
from pymodbus.framer.socket import FramerSocket
from pymodbus.pdu import DecodePDU, ModbusPDU

EXCEPTION = 0x80
RTU_ENVELOPE_BYTES = 3  # the address and the CRC
STREAM_FRAME_BYTES = 10

_EXCEPTION_BYTES = 2
_CRC_BYTES = 2
_RTU = FramerRTU(DecodePDU(is_server=False))
_TCP = FramerSocket(DecodePDU(is_server=False))


@dataclass(frozen=True)
class Reply:
    pdu: bytes  # the function code and all that follows it
    span: slice  # of the whole frame, in what was heard


@dataclass(frozen=True)
class Request(ABC):
    pdu: ModbusPDU
    reply_head: bytes  # how the PDU of a good reply begins
    reply_size: int  # of that PDU

    @property
    @abstractmethod
    def frame(self) -> bytes: ...

    def reply_in(self, heard: bytes) -> Reply | None:
        refusal = bytes([self.pdu.function_code | EXCEPTION])
        return self._find(heard, self.reply_head, self.reply_size) or self._find(
            heard, refusal, _EXCEPTION_BYTES
        )

    @abstractmethod
    def _find(self, heard: bytes, head: bytes, size: int) -> Reply | None: ...


class RtuRequest(Request):
    @property
    def frame(self) -> bytes:
        return _RTU.buildFrame(self.pdu)

    def _find(self, heard: bytes, head: bytes, size: int) -> Reply | None:
        span = _find_sealed(heard, bytes([self.pdu.dev_id]) + head, size + RTU_ENVELOPE_BYTES)
        return Reply(heard[span][1:-_CRC_BYTES], span) if span else None


class TcpRequest(Request):
    """Its transaction number keeps a late reply to an earlier request from being taken."""

    @property
    def frame(self) -> bytes:
        return _TCP.buildFrame(self.pdu)

    def _find(self, heard: bytes, head: bytes, size: int) -> Reply | None:
        header = _TCP.encode(bytes(size), self.pdu.dev_id, self.pdu.transaction_id)[:-size]
        start = heard.find(header + head)
        end = start + len(header) + size
        if start < 0 or end > len(heard):
            return None
        return Reply(heard[end - size : end], slice(start, end))


def crc_holds(frame: bytes) -> bool:
    return FramerRTU.check_CRC(frame[:-_CRC_BYTES], int.from_bytes(frame[-_CRC_BYTES:]))


def stream_head(address: int, kind: int = 0) -> bytes:
    """Kind 0 is the frequency, and 1 the speed."""
    return bytes((address, 2, kind, 4))


def has_stream_frame(heard: bytes, address: int) -> bool:
    heads = (stream_head(address, kind) for kind in (0, 1))
    return any(_find_sealed(heard, head, STREAM_FRAME_BYTES) for head in heads)


def _find_sealed(heard: bytes, head: bytes, length: int) -> slice | None:
    start = heard.find(head)
    while 0 <= start <= len(heard) - length:
        if crc_holds(heard[start : start + length]):
            return slice(start, start + length)
        start = heard.find(head, start + 1)
    return None
