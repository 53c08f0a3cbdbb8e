"""Gives the bench commands an adapter that can misbehave."""

import csv
import time
from dataclasses import replace

import serial

from host_tests.rigs.bench import simulated
from utach_tools.client import change, ending, log, master, orders, stream, usb


def rows_of(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


class VirtualTime:
    """Stands in for the time module: only sleeping moves it."""

    def __init__(self):
        self._now_s = 0.0

    def monotonic(self):
        return self._now_s

    def time(self):
        return 1e9 + self._now_s

    def sleep(self, seconds):
        self._now_s += max(seconds, 1e-6)


class Adapter:
    """Stands in for pyserial, on a simulated unit's bus. Each reply is there before write() ends.

    `tamper(request, reply)` returns what the PC hears in place of the reply.
    """

    OPTIONS = ("--port", "adapter")

    def __init__(self, monkeypatch, settings=None, hz=50, real_time=False):
        self.rig = simulated(settings, hz)
        self.rig.run(0.1)
        self.plugged = True
        self.requests = []
        self.tamper = lambda request, reply: reply
        self.heard = b""
        monkeypatch.setattr(serial, "serial_for_url", self._open)
        self._time = time if real_time else VirtualTime()
        for module in (change, ending, log, master, orders, stream, usb):
            monkeypatch.setattr(module, "time", self._time)

    @property
    def writes(self):
        """The first register and the count of each."""
        frames = (frame for frame in self.requests if frame[1] == 16)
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
