"""Plays frames.tsv through the firmware's Modbus server, under CPython or MicroPython.

As a script it prints what the unit sent, a line for each row and profile.
"""

import sys
from array import array

from utach import schema
from utach.measure.current import CurrentGauge
from utach.measure.reading import Reading
from utach.modbus.server import Server
from utach.settings import Settings
from utach.status import Status

SETTINGS = {
    "address": (schema.ADDRESS, 1),
    "pulses_per_rev": (schema.PULSES_PER_REV, 1),
    "legacy_replies": (schema.LEGACY_REPLIES, 1),
    "wide_byte_count": (schema.WIDE_BYTE_COUNT, 1),
    "bidirectional": (schema.BIDIRECTIONAL, 1),
    "range_a": (schema.RANGE_MA, 1000),
}
WORDS = {"false": 0, "true": 1, "none": 0, "cw": 1, "ccw": 2, "frequency": 0, "speed": 1}


class Wire:
    """The clock and the line: a byte arrives at each of the first polls."""

    def __init__(self, request):
        self.now_us = 0
        self.request = list(request)
        self.sent = []

    def ticks_us(self):
        return self.now_us

    def sleep_us(self, duration_us):
        self.now_us += duration_us

    def configure(self, baud, parity, stop_bits):
        pass

    def receive(self, ring, at):
        if not self.request:
            return 0
        ring[at % len(ring)] = self.request.pop(0)
        return 1

    def send(self, frame, length):
        self.sent.append(bytes(frame[:length]))

    def room(self):
        return 2


class NoHost:
    def receive(self, chunk):
        return 0


class SteadyAdc:
    """A converter with one voltage at its input."""

    def __init__(self, wire, volts):
        self.extra_code_width = 0
        self.wire, self.code = wire, volts / 3.3 * 4096

    def start(self, channel, rate_hz, length):
        self.rate_hz = rate_hz
        return array("H", [round(self.code)] * length)

    def written(self):
        return self.wire.now_us * self.rate_hz // 1_000_000


def rows(path):
    with open(path) as file:  # noqa: PTH123 (MicroPython has no pathlib)
        lines = [line.rstrip("\n").split("\t") for line in file if not line.startswith("#")]
    for profiles, given, request, reply, what in lines[1:]:
        for profile in profiles.split():
            yield profile, given, request, reply, what


def play(profile, given, request):
    pairs = [pair.split("=") for pair in given.split() if pair != "-"]
    given = {key: WORDS[text] if text in WORDS else float(text) for key, text in pairs}
    wire = Wire(b"" if request == "-" else bytes.fromhex(request))
    settings, reading = Settings(), Reading()
    settings.begin()
    settings.put(schema.PROFILE, schema.PROFILES.index(profile.encode()))
    for key, (index, scale) in SETTINGS.items():
        if key in given:
            settings.put(index, round(given[key] * scale))
    assert settings.commit()
    reading.hz.set(round(given.get("hz", 0) * 100), 1, 100, 0)
    reading.fast_hz = reading.hz
    reading.direction = given.get("direction", 0)
    reading.current_ua = round(given.get("amps", 0) * 1e6)
    if "bidirectional" in given:  # it is the gauge that keeps this one from going under 0
        measure_current(given["amps"], settings, reading)
    server = Server(wire, wire, settings, reading, Status(), wire.ticks_us, NoHost())
    server.configure()
    if "stream" in given:
        server.stream.switch(given["stream"], True)
    while wire.now_us < 40_000 and not wire.sent:
        wire.now_us += 500
        server.poll(wire.now_us)
    return wire.sent[0].hex(" ").upper() if wire.sent else "-"


def measure_current(amperes, settings, reading):
    wire = Wire(b"")
    gauge = CurrentGauge(SteadyAdc(wire, 1.65 + 0.15 * amperes), reading, Status())
    gauge.configure(settings.values)
    for wire.now_us in range(500, 20_000, 500):
        gauge.update(wire.now_us)
        gauge.publish()


if __name__ == "__main__":
    for profile, given, request, _, _ in rows(sys.argv[1]):
        print(play(profile, given, request))
