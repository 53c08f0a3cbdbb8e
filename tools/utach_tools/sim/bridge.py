"""Carries bytes between a port, which keeps no time, and the simulated RS485 pair, which does."""

from dataclasses import replace

from pymodbus.framer.rtu import FramerRTU

from utach_tools.sim.port import Port
from utach_tools.virtual.board import SimulatedBoard
from utach_tools.virtual.wiring.rs485 import Transmission

_LONGEST_FRAME = 256
_SHORTEST_FRAME = 4


def _is_frame(data: bytes) -> bool:
    crc = int.from_bytes(data[-2:])
    return len(data) >= _SHORTEST_FRAME and FramerRTU.check_CRC(data[:-2], crc)


def _whole_frames(data: bytes) -> list[bytes]:
    """Return the frames that these bytes are, or none if anything would be left over."""
    frames = []
    while data:
        ends = range(len(data), _SHORTEST_FRAME - 1, -1)
        end = next((end for end in ends if _is_frame(data[:end])), 0)
        if not end:
            return []
        frames.append(data[:end])
        data = data[end:]
    return frames


class Bridge:
    """A busy host hides the client's pauses and adds its own, so the CRC says where silence is."""

    def __init__(self, board: SimulatedBoard, port: Port) -> None:
        self._board = board
        self._port = port
        self._rs485 = board.wiring.rs485
        self._free_ns = 0  # when the client's last byte ends

    def run_until(self, time_ns: int) -> None:
        self._take_requests(time_ns)
        self._board.run_until(time_ns)
        self._give_replies()

    def _take_requests(self, until_ns: int) -> None:
        rs485 = self._rs485
        if len(rs485.to_unit) > _LONGEST_FRAME:
            return  # a client that is faster than the line waits, as at a real adapter
        data = self._port.receive(2 * _LONGEST_FRAME)
        if not data:
            return
        unit_format = self._board.hardware.line.format
        rs485.format = replace(unit_format, baud=self._port.baud() or unit_format.baud)
        if rs485.format != unit_format:
            # One damaged byte does to the unit what many would, and takes no time from the next.
            rs485.format = unit_format
            self._free_ns = rs485.send(max(until_ns, self._free_ns), data[:1], damaged=True)
        elif frames := _whole_frames(data):
            for frame in frames:
                start_ns = max(until_ns, self._free_ns + unit_format.t35_ns)
                self._free_ns = rs485.send(start_ns, frame)
        else:  # perhaps the rest of a frame, so as early as it can have come
            self._free_ns = rs485.send(max(self._board.now_ns, self._free_ns), data)

    def _give_replies(self) -> None:
        sent = self._rs485.from_unit
        while sent and sent[0].end_ns <= self._board.now_ns:
            frame = sent.pop(0)
            baud = self._port.baud()
            if baud is None or abs(_bits_per_byte(frame, baud) - 11) < 1.1:
                self._port.send(frame.data)


def _bits_per_byte(frame: Transmission, baud: int) -> float:
    """A character has 10 to 12 bits, if this is the rate that it was sent at."""
    return (frame.end_ns - frame.start_ns) * baud / 1e9 / len(frame.data)
