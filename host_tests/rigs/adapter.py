"""Gives the commands an RS485 adapter or a USB cable that can misbehave."""

import csv
import time
from dataclasses import replace
from types import SimpleNamespace

import serial
from serial.tools import list_ports

from host_tests.rigs.bench import sealed, simulated
from utach_tools.client import change, ending, master, orders, stream, table, usb

_IDLE_PASS_NS = 2_000_000  # fewer passes, while nothing is on the bus


def rows_of(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


class VirtualTime:
    """Stands in for the time module: only sleeping moves it."""

    def __init__(self):
        self._now_s = 0.0
        self.meanwhile = lambda seconds: None

    def monotonic(self):
        return self._now_s

    def time(self):
        return 1e9 + self._now_s

    def sleep(self, seconds):
        self._now_s += max(seconds, 1e-6)
        self.meanwhile(seconds)


class Adapter:
    """Stands in for pyserial, on a simulated unit's bus. Each reply is there before write() ends.

    `tamper(request, reply)` returns what the PC hears in place of the reply.
    """

    OPTIONS = ("--port", "adapter")

    def __init__(self, monkeypatch, settings=None, hz=50, real_time=False, make_rig=simulated):
        self.rig = make_rig(settings, hz)
        self.rig.run(0.1)
        self.plugged = True
        self.requests = []
        self.tamper = lambda request, reply: reply
        self.heard = b""
        monkeypatch.setattr(serial, "serial_for_url", self._open)
        self._time = time if real_time else VirtualTime()
        for module in (change, ending, master, orders, stream, table, usb):
            monkeypatch.setattr(module, "time", self._time)

    def keep_running(self, script=lambda: None):
        """Let the unit run while the command waits, and call `script` after each wait."""

        def meanwhile(seconds):
            board = self.rig.board
            usual_ns, board.pass_ns = board.pass_ns, _IDLE_PASS_NS
            self.rig.run(seconds)
            board.pass_ns = usual_ns
            script()

        self._time.meanwhile = meanwhile
        return self

    def act_as_release_0_1(self):
        """It has 30 live registers, 86 settings and no status bit above bit 6."""

        def tamper(request, reply):
            start, count = int.from_bytes(request[2:4]), int.from_bytes(request[4:6])
            if start + count > 0x1100 + 2 * 86:
                return sealed(bytes((request[0], request[1] | 0x80, 2)))
            if start != 0x1000:
                return reply
            head = reply[:5] + (100).to_bytes(2) + bytes((0, reply[8] & 0x7F))
            return sealed((head + reply[9:-2][:54]).ljust(len(reply) - 2, b"\0"))

        self.tamper = tamper
        return self

    @property
    def writes(self):
        """The first register and the count of each."""
        frames = (frame for frame in self.requests if frame[1:2] == b"\x10")
        return [(int.from_bytes(frame[2:4]), int.from_bytes(frame[4:6])) for frame in frames]

    def _open(self, name, baudrate, parity, stopbits, **_):
        self._check_plug()
        self.port = name
        self._format = {"baud": baudrate, "parity": "NOE".index(parity), "stop_bits": stopbits}
        return self

    def write(self, request):
        self._check_plug()
        self.requests.append(request)
        rig = self.rig
        reply = b""
        unit_format = rig.board.hardware.line.format
        if replace(unit_format, **self._format) == unit_format:
            rig.line.format = unit_format
            reply = rig.exchange(request) or b""
            rig.run(0.1 if reply else 0)
        self.heard += self.tamper(request, reply)

    def read(self, size):
        self._check_plug()
        self._time.sleep(0.005)
        data, self.heard = self.heard[:size], self.heard[size:]
        return data

    def reset_input_buffer(self):
        self.heard = b""

    def close(self):
        self.heard = b""

    def _check_plug(self):
        if not self.plugged:
            raise serial.SerialException(2, "No such file or directory")


class UsbCable(Adapter):
    """The simulated unit's USB port. As on a board, a restart takes it away for a moment."""

    OPTIONS = ()

    def __init__(self, monkeypatch, settings=None, hz=50, make_rig=simulated):
        super().__init__(monkeypatch, settings, hz, make_rig=make_rig)
        self.keep_running()
        self.others = []  # further ports of this PC
        self._opened_after = None
        monkeypatch.setattr(list_ports, "comports", lambda: [self._info(), *self.others])

    @property
    def name(self):
        """Linux gives a new one while a program still holds the old."""
        return f"/dev/ttyACM{self.rig.board.resets}"

    def _info(self):
        return SimpleNamespace(device=self.name, vid=0x239A, pid=0x80F2, serial_number="E661")

    def _open(self, name, baudrate, **_):
        if name != self.name:
            raise serial.SerialException(2, "No such file or directory")
        self.port, self.baudrate = name, baudrate
        self._opened_after = self.rig.board.resets
        return self

    def write(self, request):
        self._check_plug()
        self.requests.append(request)
        self.rig.wiring.usb.to_unit += request

    def read(self, size):
        self._check_plug()
        self._time.sleep(0.005)
        sent = self.rig.wiring.usb.from_unit
        data, sent[:size] = bytes(sent[:size]), b""
        return data

    def reset_input_buffer(self):
        self.rig.wiring.usb.from_unit.clear()

    def _check_plug(self):
        if self._opened_after != self.rig.board.resets:
            raise serial.SerialException("read failed: [Errno 5] Input/output error")
