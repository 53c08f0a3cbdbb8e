"""The sine and current inputs of the built firmware, at the pins of both emulated boards."""

import pytest

from host_tests.chips.fork import forked
from host_tests.rigs.analog import CURRENT_CHANNEL, SINE_CHANNEL, with_voltage
from host_tests.rigs.bench import relays
from host_tests.rigs.built import assert_no_allocation, await_answer
from host_tests.rigs.emulated import MAKERS
from utach_tools.virtual.wiring import steady
from utach_tools.virtual.wiring.sine import SineSignal

NO_TRIP = {"relays.j6.mode": "off", "relays.j7.mode": "off"}  # storing a trip allocates


@pytest.fixture(scope="module", params=MAKERS)
def board(request):
    return request.param


def started(board, channel, voltage, settings, square_hz=0):
    rig = with_voltage(channel, voltage, {"serial.baud": 115200, **settings}, board, square_hz)
    await_answer(rig)
    return rig


@pytest.fixture(scope="module")
def at_50_hz(board):
    rig = started(
        board,
        SINE_CHANNEL,
        SineSignal(50, 0.15),
        {"profile": "f98a", "input.mode": "sine", **NO_TRIP},
    )
    rig.run(0.12)
    return rig


def test_a_start_beside_a_running_turbine_closes_no_brake(at_50_hz):
    assert at_50_hz.relay_history() == [relays(5)]


@pytest.mark.parametrize("hz", [50, 1000, 50_000])
def test_the_smallest_sine_reads_within_a_5000th_and_allocates_nothing(at_50_hz, hz):
    def scenario(rig):
        rig.wiring.voltages[SINE_CHANNEL].set_frequency(rig.now_ns, hz)
        assert_no_allocation(rig, lambda: rig.run(0.1))
        return [rig.hz() for _ in range(5)]

    assert forked(at_50_hz, scenario) == pytest.approx([hz] * 5, rel=2e-4)


def test_both_follows_the_phase_then_hands_over_then_falls_and_allocates_nothing(board):
    sine = SineSignal(20)
    rig = started(
        board,
        SINE_CHANNEL,
        sine,
        {"input.mode": "both", "input.rated_hz": 24.2, **NO_TRIP},
        square_hz=20,
    )

    def turn(hz, seconds):
        sine.set_frequency(rig.now_ns, hz)
        rig.turn(hz)
        assert_no_allocation(rig, lambda: rig.run(seconds))

    turn(20, 0.23)
    assert rig.relay_history() == []
    turn(24, 0.03)  # less than a period
    assert rig.relays == relays(5)
    turn(400, 0.08)
    assert rig.hz() == pytest.approx(400, rel=1e-6)  # only the square is that exact
    turn(0, 0.1)
    silence_s = 1 / rig.hz()
    assert 0.085 < silence_s < 0.11  # less 7 ms to see it and 8 to publish it


@pytest.mark.parametrize("lowpass_hz", [0, 200])
def test_ct03_reads_within_a_500th_of_its_range_and_allocates_nothing(board, lowpass_hz):
    rig = started(
        board, CURRENT_CHANNEL, steady(1.65), {"profile": "ct03", "current.lowpass_hz": lowpass_hz}
    )
    for amperes in (-10, 2.5, 10):
        rig.wiring.voltages[CURRENT_CHANNEL] = steady(1.65 + 0.15 * amperes)
        assert_no_allocation(rig, lambda: rig.run(0.02))
        milliamperes = int.from_bytes(rig.read_bytes(0x11, 1), signed=True)
        assert milliamperes == pytest.approx(1000 * amperes, abs=20)
