"""Plays a shaft to a unit, and reads its recorder by the addresses that the manual gives."""

import struct
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from utach_tools.virtual.wiring.wheel import pulse_edges_ns, with_spikes

CLEAR_LATCHES, RESTART, CLEAR_TRACE, CLEAR_EVENTS = 2, 5, 6, 7
CLOSED, OPENED, FAULT_CAME, FAULT_WENT, STARTED, SETTING, SETTINGS, CLEARED, DAMAGED = range(1, 10)
WAITING, FILLING, COMPLETE = 1, 2, 3
OVER, UNDER_WAY, HELD = range(3)


class Event(NamedTuple):
    seconds: int
    hz: float
    ms: int
    run: int
    number: int
    kind: int
    subject: int

    @property
    def time_s(self):
        return self.seconds + self.ms / 1000

    @property
    def what(self):
        return self.kind, self.subject


class Trip(NamedTuple):
    state: int
    peak_hz: float
    to_peak_ms: int
    acceleration: int
    faults: int
    latches: int
    first_out: Event


class TraceHead(NamedTuple):
    state: int
    ready: int
    length: int
    step_us: int
    first_us: int
    rated_millihz: int


def events_in(data):
    return [Event(*fields) for fields in struct.iter_unpack(">If3H2B", data)]


def ring(rig):
    data = b"".join(rig.read_bytes(start, 64) for start in range(0x1480, 0x1680, 64))
    return sorted((event for event in events_in(data) if event.kind), key=lambda e: e.number)


def last_trip(rig):
    data = rig.read_bytes(0x1414, 20)
    return Trip(*struct.unpack(">If4I", data[:24]), *events_in(data[24:]))


def trace_head(rig):
    return TraceHead(*struct.unpack(">6i", rig.read_bytes(0x1408, 12)))


def trace(rig):
    """Return the seconds from the trip, and the frequencies."""
    head = trace_head(rig)
    end = 0x1800 + 2 * head.ready
    data = b"".join(rig.read_bytes(at, min(124, end - at)) for at in range(0x1800, end, 124))
    times_s = (head.first_us + head.step_us * np.arange(head.ready)) / 1e6
    return times_s, np.frombuffer(data, ">i4") * (head.rated_millihz / 1e9)


def play(rig, wheel, times_s, hz, jitter=0.0001, spikes_s=(), dropped=(), seed=0):
    """The frequency runs straight between these points, whose times count from now.

    Return it as a function of the bench's time in seconds.
    """
    began_s = rig.now_ns / 1e9
    rpm = np.multiply(hz, 60 / len(wheel.angles))
    rises_ns = wheel.rises_ns(times_s, rpm, jitter, seed) + rig.now_ns
    edges_ns = np.delete(pulse_edges_ns(rises_ns).reshape(-1, 2), list(dropped), axis=0).ravel()
    rig.wiring.square.play(rig.now_ns, with_spikes(edges_ns, np.add(spikes_s, began_s) * 1e9))
    return lambda time_s: np.interp(time_s - began_s, times_s, hz)


def closings_s(rig, relay):
    """Return the times at which the relay's pin went high."""
    changes = [(0, 0), *rig.wiring.relay_changes]
    return [
        time_ns / 1e9
        for (_, before), (time_ns, after) in pairwise(changes)
        if (after & ~before) >> relay - 1 & 1
    ]


def hold(rig, *stages):
    """Turn at each frequency for its seconds."""
    for hz, seconds in stages:
        rig.turn(hz)
        rig.run(seconds)
