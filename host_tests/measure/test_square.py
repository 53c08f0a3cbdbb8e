"""What only the RP2040's capture, and so the simulated board, can do."""

import pytest

from host_tests.rigs.bench import MS, relays, simulated
from host_tests.rigs.wheels import AT_ONCE
from host_tests.scenarios import shared
from utach_tools.virtual.wiring.square import Recorded


def chattering_contact(seconds):
    """1 Hz, closed for 300 ms, with 2 ms of chatter on both edges."""
    chatter_us = (0, 200, 500, 1100, 2000)
    edges_ms = [second * 1000 + at for second in range(seconds) for at in (100, 400)]
    return Recorded([edge * MS + bounce * 1000 for edge in edges_ms for bounce in chatter_us])


def test_5_mhz_reads_within_half_a_ppm():
    shared.reads_within(simulated(), 5e6, 0.5)


def test_p1_a_chattering_contact_gives_one_pulse_each_time():
    rig = simulated({"input.min_pulse_us": 5000})
    rig.wiring.square.play(0, chattering_contact(4))
    rig.run(3.5)
    live = rig.live()
    assert (live.pulses, live.hz, live.highest) == (4, 1, 1)


@pytest.mark.parametrize("multiple", [0.5, 1, 2, 3, 100])
def test_p2_multiples_of_the_loops_own_rate(multiple):
    rig = simulated()
    rig.board.pass_ns = 500_000
    shared.reads_within(rig, 2000 * multiple, 0.5)


@pytest.mark.parametrize("hz", [50, 1e6])
def test_a_stall_of_400_ms_loses_no_edge_and_moves_no_relay(hz):
    rig = simulated({"input.rated_hz": hz}, hz=hz)
    rig.run(0.1)
    rig.board.stall(400 * MS)
    rig.run(0.1)
    assert rig.relay_history() == [relays(5)]
    rig.turn(0)
    live = rig.live()
    assert (live.pulses, live.highest) == (0.6 * hz, pytest.approx(hz, rel=2e-5))


def test_a_new_filter_moves_no_relay():
    rig = simulated(hz=50)
    for min_pulse_us in (9000, 0, 5000):
        rig.run(0.103)
        rig.set("input.min_pulse_us", min_pulse_us)
    rig.run(0.1)
    assert rig.relay_history() == [relays(5)]


def test_a_longer_trip_gate_rides_out_an_uneven_wheel():
    uneven = [turn * 40 * MS + at * MS for turn in range(20) for at in (1, 6, 17, 22)]
    histories = []
    for trip_gate_ms in (1, 40):
        rig = simulated(AT_ONCE | {"input.trip_gate_ms": trip_gate_ms})
        rig.wiring.square.play(0, Recorded(uneven))
        rig.run(0.7)
        histories.append([state & relays(6) for state in rig.relay_history()])
    assert any(histories[0])
    assert not any(histories[1])
