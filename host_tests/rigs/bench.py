"""A bench round any virtual board. It sees the unit only as a user would: at its terminals."""

import struct
from dataclasses import dataclass

from pymodbus.framer.rtu import FramerRTU

from utach import schema
from utach_tools.config.parse import settings_from
from utach_tools.virtual.board import SimulatedBoard
from utach_tools.virtual.wiring import Wiring
from utach_tools.virtual.wiring.rs485 import LineFormat

MS = 1_000_000
SET, UP, DOWN = 1, 2, 4
NOISY, LEARNED = 1 << 7, 1 << 8  # of Live.status
INDEX = {schema.key_of(index): index for index in range(schema.COUNT)}


def sealed(frame):
    """Append the CRC, by pymodbus."""
    frame = bytes.fromhex(frame) if isinstance(frame, str) else bytes(frame)
    return frame + FramerRTU.compute_CRC(frame).to_bytes(2, "big")


def read_request(start, count, address=1):
    return sealed(struct.pack(">BBHH", address, 3, start, count))


def write_request(start, words, address=1):
    head = struct.pack(">BBHHB", address, 16, start, len(words), 2 * len(words))
    return sealed(head + struct.pack(f">{len(words)}H", *words))


def relays(*numbers):
    return sum(1 << number - 1 for number in numbers)


def register_of(key):
    return 0x1100 + 2 * INDEX[key]


@dataclass
class Live:
    """The live registers, decoded as the manual says."""

    layout: int
    firmware: int
    status: int
    faults: int
    float_hz: float
    rpm: float
    percent: float
    amperes: float
    digits: int
    places: int
    direction: int
    pulses: int
    position: int
    highest: float
    relays: int
    latched: int
    analog_code: int
    reset_cause: int
    uptime_s: int
    longest_pass_us: int
    longest_stall_ms: int

    @property
    def hz(self):
        return self.digits / 10**self.places


@dataclass
class Details:
    """The live registers from 0x101E on."""

    stray: int
    missed: int
    pitch_error_percent: float
    fast_hz: float
    rate: float
    total: float
    acceleration: float  # percent of rated a second


class Rig:
    def __init__(self, board):
        self.board = board
        self.wiring = board.wiring
        self.line = board.wiring.rs485
        self.address = 1

    @property
    def now_ns(self):
        return self.board.now_ns

    @property
    def relays(self):
        return self.wiring.relays

    @property
    def display(self):
        return self.wiring.lcd.lines

    def run(self, seconds):
        self.board.run_until(self.now_ns + round(seconds * 1e9))

    def run_to(self, condition, seconds, step_s=0.001):
        """Run until the condition holds, and return how long that took."""
        began_ns = self.now_ns
        while not condition():
            assert self.now_ns - began_ns < seconds * 1e9, f"still waiting after {seconds} s"
            self.run(step_s)
        return (self.now_ns - began_ns) / 1e9

    def turn(self, hz, **shape):
        self.wiring.square.turn(self.now_ns, hz, **shape)

    def ramp(self, from_hz, to_hz, seconds, steps=200):
        for step in range(1, steps + 1):
            self.turn(from_hz + (to_hz - from_hz) * step / steps)
            self.run(seconds / steps)

    def relay_history(self, since_ns=-1):
        return [state for time_ns, state in self.wiring.relay_changes if time_ns > since_ns]

    def sent_since(self, time_ns):
        return [sent for sent in self.line.from_unit if sent.driver_on_ns >= time_ns]

    def exchange(self, request, wait_s=0.025):
        """Send a request after t3.5 of silence, and return the reply, or None."""
        end_ns = self.line.send(self.now_ns + self.line.format.t35_ns, request)
        self.board.run_until(end_ns)
        while not self.sent_since(end_ns):
            if self.now_ns > end_ns + self.line.format.t35_ns + wait_s * 1e9:
                return None
            self.run(0.001)
        reply = self.sent_since(end_ns)[0]
        self.run_to(lambda: reply.driver_off_ns and reply.driver_off_ns <= self.now_ns, 6)
        return reply.data

    def read_bytes(self, start, count):
        reply = self.exchange(read_request(start, count, self.address))
        assert reply and reply[:3] == bytes([self.address, 3, 2 * count]), reply
        assert reply == sealed(reply[:-2])
        return reply[3:-2]

    def read(self, start, count=1):
        return list(struct.unpack(f">{count}H", self.read_bytes(start, count)))

    def write(self, start, *words):
        request = write_request(start, words, self.address)
        assert self.exchange(request) == sealed(request[:6])

    def set(self, key, value):
        """Write a setting's raw number."""
        self.write(register_of(key), value >> 16 & 0xFFFF, value & 0xFFFF)
        self.run(0.002)

    def get(self, key):
        return int.from_bytes(self.read_bytes(register_of(key), 2), signed=True)

    def command(self, number):
        self.write(0x1080, number)
        self.run(0.01)

    def live(self):
        return Live(*struct.unpack(">4H4fI2HIif4HI2H", self.read_bytes(0x1000, 30)))

    def details(self):
        return Details(*struct.unpack(">2I5f", self.read_bytes(0x101E, 14)))

    def crash(self):
        return self.read_bytes(0x1040, 64).rstrip(b"\0").decode()

    def hz(self):
        digits, places = struct.unpack(">IH", self.read_bytes(0x100C, 3))
        return digits / 10**places

    def press(self, *keys, seconds=0.04):
        for key in keys:
            self.wiring.keys = key
            self.run(seconds)
            self.wiring.keys = 0
            self.run(0.04)


def line_format(values):
    stop_bits = 2 if values[schema.STOP_BITS] else 1
    return LineFormat(schema.BAUDS[values[schema.BAUD]], values[schema.PARITY], stop_bits)


def bench(make_board, settings=None, hz=0, **shape):
    """Power a board up, with a signal that is already there. Settings are as in a TOML file."""
    values = settings_from(settings or {})
    wiring = Wiring()
    wiring.rs485.format = line_format(values)
    wiring.square.turn(0, hz, **shape)
    rig = Rig(make_board(values, wiring))
    rig.address = values[schema.ADDRESS]
    return rig


def simulated(settings=None, hz=0, **shape):
    return bench(SimulatedBoard, settings, hz, **shape)
