"""Mode `both`."""

import numpy as np
import pytest

from host_tests.rigs.analog import averaged_hz, fast_hz, watch, with_sine, worst_error
from host_tests.rigs.bench import MS, relays
from utach.measure.reading import COUNTER_CLOCKWISE
from utach.status import FAULT_INPUT_FAILED, FAULT_SIGNAL_LOST
from utach_tools.virtual.wiring.rs485 import LineFormat


def both(sine_hz, square_hz, **inputs):
    rig = with_sine(sine_hz, "both", inputs, square_hz)
    rig.run(3 / max(sine_hz, abs(square_hz)) + 0.1)
    return rig


def from_sine(rig):
    return rig.board.unit.reading.from_sine


def turn(rig, hz):
    rig.turn(hz)
    rig.sine.set_frequency(rig.now_ns, hz)


@pytest.mark.parametrize(
    ("sine_hz", "square_hz", "expected"), [(24.9, 24.8, 24.9), (25.2, 25.1, 25.1)]
)
def test_the_sine_reads_under_25_hz_and_the_square_above(sine_hz, square_hz, expected):
    rig = both(sine_hz, square_hz)
    assert rig.hz() == pytest.approx(expected, rel=2e-4)
    assert from_sine(rig) == (expected < 25)


def test_the_handover_makes_no_jump_either_way():
    rig = both(24.5, 24.5)
    sources = []
    for hz in [*np.linspace(24.5, 25.5, 200), *np.linspace(25.5, 24.5, 200)]:
        turn(rig, hz)
        seen = watch(rig, 0.02, lambda rig: (fast_hz(rig), averaged_hz(rig)))
        assert worst_error(np.ravel(seen), hz) < 1e-3
        sources.append(from_sine(rig))
    assert sources[0]
    assert np.count_nonzero(np.diff(sources)) == 2


@pytest.mark.parametrize("hz", [3, 50, 5000])
@pytest.mark.parametrize("wired", ["sine", "square"])
def test_either_input_alone_reads_and_closes_no_brake(wired, hz):
    rig = both(hz * (wired == "sine"), hz * (wired == "square"), rated_hz=hz)
    assert rig.hz() == pytest.approx(hz, rel=2e-4)
    assert from_sine(rig) == (wired == "sine")
    assert rig.relay_history() == [relays(5)]


@pytest.mark.parametrize("hz", [10, 50])
@pytest.mark.parametrize("cut", ["sine", "square"])
def test_one_wire_breaking_and_mending_leaves_the_reading_alone(cut, hz):
    rig = both(hz, hz, rated_hz=hz, loss_above="20%")
    for share in (0, 1):
        if cut == "sine":
            rig.sine.amplitude_v = share
        else:
            rig.turn(share * hz)
        seen = watch(rig, 7.3 / hz, lambda rig: (fast_hz(rig), averaged_hz(rig)))
        assert worst_error(np.ravel(seen), hz) < 1e-3
    assert from_sine(rig) == (hz < 25)
    assert rig.live().faults == 0


def test_both_wires_breaking_is_a_fault():
    rig = both(50, 50, loss_above="20%")
    turn(rig, 0)
    rig.run(0.2)
    assert rig.live().faults == FAULT_SIGNAL_LOST
    assert not any(state & relays(1, 2, 3, 4) for state in rig.relay_history())


def test_silence_on_both_is_a_standstill():
    rig = both(50, 50, zero_below_hz=2)
    turn(rig, 0)
    rig.run(0.6)
    assert (rig.hz(), rig.relays) == (0, relays(1, 2, 3, 4))
    rig.board.power_cycle()
    rig.run(0.6)
    assert (rig.hz(), rig.relays) == (0, relays(1, 2, 3, 4))


def test_direction_pulses_and_position_come_from_the_square_at_any_speed():
    rig = both(10, -10)
    rig.run(1.6)
    live = rig.live()
    assert from_sine(rig)
    assert live.direction == COUNTER_CLOCKWISE
    assert live.pulses == pytest.approx(20, abs=1)
    assert live.position == pytest.approx(-20, abs=1)


def test_changing_the_mode_beside_a_running_turbine_moves_no_relay():
    rig = both(50, 50)
    for mode, sine_reads in ((1, True), (0, False), (2, False), (1, True)):
        rig.set("input.mode", mode)
        rig.run(0.15)
        assert rig.hz() == pytest.approx(50, rel=2e-4)
        assert from_sine(rig) == sine_reads
    assert rig.relay_history() == [relays(5)]


@pytest.mark.parametrize("phase_ms", range(0, 11, 2))
@pytest.mark.parametrize(("square_hz", "sine_hz", "relay"), [(600, 600, 4), (0, 1200, 6)])
@pytest.mark.parametrize(("rides", "periods"), [(False, 1), (True, 4)])
def test_the_sine_on_standby_is_prompt_when_the_square_drops(
    rides, periods, square_hz, sine_hz, relay, phase_ms
):
    rig = both(1000, 1000, rated_hz=1000, ride_through=rides)
    rig.run(phase_ms / 1000)
    rig.turn(square_hz)
    rig.sine.set_frequency(rig.now_ns, sine_hz)
    rig.run_to(lambda: rig.relays & relays(relay), 0.007 + periods / sine_hz, step_s=0.0002)


def streaming_flat_out(phase_ms, loss_above="20%"):
    rig = both(2000, 2000, rated_hz=2000, loss_above=loss_above)
    rig.set("serial.baud", 8)
    rig.line.format = LineFormat(115200)
    rig.write(0x29, 1)
    rig.board.pass_ns = 1 * MS  # as on a Pico then
    rig.run(0.1 + phase_ms / 1000)
    assert len(rig.sent_since(rig.now_ns - 50 * MS)) > 45
    return rig


@pytest.mark.parametrize("phase_ms", range(0, 42, 3))
@pytest.mark.parametrize("cut", ["sine", "square"])
def test_one_wire_breaking_under_a_full_stream_leaves_the_reading_alone(cut, phase_ms):
    rig = streaming_flat_out(phase_ms)
    if cut == "sine":
        rig.sine.amplitude_v = 0
    else:
        rig.turn(0)
    assert worst_error(watch(rig, 0.1), 2000) < 1e-3
    assert (rig.relay_history(), rig.board.unit.status.faults) == ([relays(5)], 0)


@pytest.mark.parametrize("phase_ms", range(0, 42, 3))
@pytest.mark.parametrize(
    ("square_hz", "sine_hz", "relay", "within_ms"),
    [(1200, 1200, 4, 15), (0, 2400, 6, 15), (2000, 2900, 7, 60)],
    ids=["both drop", "the square is cut", "the square sticks"],
)
def test_the_sine_still_guards_under_a_full_stream(square_hz, sine_hz, relay, within_ms, phase_ms):
    rig = streaming_flat_out(phase_ms)
    rig.turn(square_hz)
    rig.sine.set_frequency(rig.now_ns, sine_hz)
    assert rig.run_to(lambda: rig.relays & relays(relay), 1) <= within_ms / 1000


@pytest.mark.parametrize("phase_ms", range(0, 54, 6))
def test_a_sine_that_fails_and_returns_under_a_full_stream_shows_and_guards_again(phase_ms):
    rig = streaming_flat_out(0)
    rig.sine.amplitude_v, amplitude_v = 0, rig.sine.amplitude_v
    rig.run(0.7 + phase_ms / 1000)
    assert rig.board.unit.status.faults == FAULT_INPUT_FAILED
    rig.sine.amplitude_v = amplitude_v
    rig.sine.set_frequency(rig.now_ns, 2900)
    assert rig.run_to(lambda: rig.relays & relays(7), 1) <= 0.06


@pytest.mark.parametrize("back_ms", [60, 10])
@pytest.mark.parametrize("phase_ms", range(0, 54, 6))
def test_a_sine_that_has_dropped_out_covers_a_cut_square_soon_after(phase_ms, back_ms):
    rig = streaming_flat_out(phase_ms, loss_above="off")
    rig.sine.amplitude_v, amplitude_v = 0, rig.sine.amplitude_v
    rig.run(0.06)
    rig.sine.amplitude_v = amplitude_v
    rig.run(back_ms / 1000)
    rig.turn(0)
    rig.run(0.1)
    assert rig.relay_history() == [relays(5)]


@pytest.mark.parametrize("phase_ms", range(0, 54, 6))
def test_a_stop_brakes_under_a_full_stream_with_the_sine_dead(phase_ms):
    rig = streaming_flat_out(phase_ms, loss_above="off")
    rig.sine.amplitude_v = 0
    rig.run(0.06)
    rig.turn(0)
    assert rig.run_to(lambda: rig.relays & relays(4), 1) <= 0.012


@pytest.mark.parametrize("phase_ms", range(0, 42, 6))
def test_a_square_that_returns_under_a_full_stream_takes_over_again(phase_ms):
    rig = streaming_flat_out(0)
    rig.turn(0)
    rig.run(0.7 + phase_ms / 1000)
    assert from_sine(rig) and rig.board.unit.status.faults == FAULT_INPUT_FAILED
    rig.turn(2000)
    assert worst_error(watch(rig, 0.3), 2000) < 1e-3
    assert not from_sine(rig)
    assert (rig.relay_history(), rig.board.unit.status.faults) == ([relays(5)], 0)


@pytest.mark.parametrize("hz", [10, 50, 5000])
@pytest.mark.parametrize("cut", ["sine", "square"])
def test_a_failed_input_is_a_fault_until_it_is_mended(cut, hz):
    rig = both(hz, hz, rated_hz=hz)
    for share, faults in ((0, FAULT_INPUT_FAILED), (1, 0)):
        if cut == "sine":
            rig.sine.amplitude_v = share
        else:
            rig.turn(share * hz)
        rig.run(0.6 + 12 / hz)
        assert rig.live().faults == faults
    assert rig.relay_history() == [relays(5)]


def test_one_silent_input_is_no_fault_at_a_crawl():
    rig = both(5, 0)
    rig.run(3)
    assert rig.live().faults == 0
