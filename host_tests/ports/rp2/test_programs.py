"""The firmware's own PIO programs, cycle by cycle, with no CPU and no image."""

from itertools import pairwise

import numpy as np
import pytest

from host_tests.chips.rp2040.pio_assembler import load_programs
from host_tests.chips.rp2040.pio_bench import PioBench
from host_tests.rigs.bench import MS, simulated
from host_tests.rigs.captures import capture
from utach_tools.build import bundled
from utach_tools.replay.load import load_recording
from utach_tools.replay.recording import Request
from utach_tools.virtual.wiring.square import Recorded, SquareSignal

PROGRAMS = load_programs(bundled.PACKAGE / "ports/rp2/programs.py")
A, B, TX, ENABLE = 2, 3, 0, 6
TICK_NS = 16
PULL = 0x80A0


def fed(program, signal, filter_turns=0):
    bench = PioBench(program, signal, jmp_pin=A, in_base=B)
    bench.put(filter_turns)
    bench.exec(PULL)
    return bench


def stamps_ns(signal, until_ns, filter_turns=0):
    bench = fed(PROGRAMS.counter, signal, filter_turns)
    bench.run_until(until_ns)
    return np.array([-word % 2**32 * TICK_NS for word in bench.words])


def positions(signal, times_ns, filter_turns=0):
    bench = fed(PROGRAMS.position(A), signal, filter_turns)
    seen = []
    for time_ns in times_ns:
        bench.run_until(time_ns)
        seen.append((bench.words[-1] + 2**31) % 2**32 - 2**31 if bench.words else 0)
    return seen


def recorded(a, b=()):
    signal = SquareSignal()
    signal.play(-1, Recorded(np.asarray(a)), Recorded(np.asarray(b)))
    return signal


def turning(hz, **shape):
    signal = SquareSignal()
    signal.turn(0, hz, **shape)
    return signal


def test_each_stamp_is_its_edges_time_within_a_tick_whatever_came_before():
    levels_ns = np.random.default_rng(0).integers(100, 3000, 2000)
    edges_ns = 1000 + np.cumsum(levels_ns)
    late_ns = stamps_ns(recorded(edges_ns), edges_ns[-1] + 1000) - edges_ns[::2]
    assert np.ptp(late_ns) <= TICK_NS


def test_5_mhz_loses_no_edge():
    assert len(stamps_ns(turning(5e6), MS)) == pytest.approx(5000, abs=1)


def test_an_input_that_starts_high_is_no_edge():
    assert len(stamps_ns(recorded([-1, 5000, 9000]), 20_000)) == 1


@pytest.mark.parametrize(("level_ns", "edges"), [(9800, 1), (10_000, 3)])
def test_the_filter_drops_a_short_high_and_a_short_low(level_ns, edges):
    signal = recorded([20_000, 20_000 + level_ns, 60_000, 90_000, 90_000 + level_ns, 130_000])
    turns = (10 * 125 - 8) // 4  # for 10 us, as Capture.set_filter gives it
    assert len(stamps_ns(signal, 200_000, turns)) == edges


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("hz", "lead_deg"), [(50_000, 10), (50_000, 170), (1e6, 45), (1e6, 135)])
def test_position_counts_whole_cycles(hz, lead_deg, sign):
    [position] = positions(turning(sign * hz, lead_deg=lead_deg), [round(200e9 / hz)])
    assert position == pytest.approx(sign * 200, abs=1)


def test_position_never_drifts_on_a_random_walk():
    quarters = np.cumsum(np.random.default_rng(1).choice([-1, 1], 3000))
    quarters = np.concatenate([[0], quarters])  # A is high in quarters 1 and 2, B in 2 and 3
    times_ns = 1000 * np.arange(1, len(quarters))
    a, b = (times_ns[np.diff((quarters + lead) // 2 % 2) != 0] for lead in (1, 0))
    assert positions(recorded(a, b), times_ns + 500) == list((quarters[1:] + 3) // 4)


@pytest.mark.parametrize("baud", [9600, 115200])
def test_the_transmitter_holds_the_driver_for_just_its_bits(baud):
    bits = [0, 1] * 20  # more than a word
    bench = PioBench(PROGRAMS.transmitter, freq=32 * baud, out_base=TX, sideset_base=ENABLE)
    bench.put(len(bits) - 1, 0xAAAAAAAA, 0xAA)
    bench.run_until(round(45e9 / baud))
    on_ns, off_ns = [time_ns for time_ns, gpio, _ in bench.pin_changes if gpio == ENABLE]
    edges_ns = [time_ns for time_ns, gpio, _ in bench.pin_changes if gpio == TX]
    bit_ns = 1e9 / baud
    assert [new - old for old, new in pairwise(edges_ns)] == pytest.approx([bit_ns] * 39, rel=2e-3)
    assert edges_ns[0] - on_ns == pytest.approx(bit_ns, rel=0.01)
    assert 0 < off_ns - edges_ns[-1] - bit_ns < bit_ns / 16


def replayed(channels, times_ns):
    """Return the live registers at each time, with the simulated board's capture."""
    rig = simulated({"serial.baud": 115200})
    rig.wiring.square.play(-1, *(Recorded(np.asarray(channel)) for channel in channels))
    seen = []
    for time_ns in times_ns:
        rig.board.run_until(time_ns - 4 * MS)  # it is read within that time
        seen.append(rig.live())
    return seen


def test_a_stretch_of_the_real_1_mhz_reads_as_it_does_in_replay():
    [edges_ns] = load_recording(capture("1mhz_clock_1channels.sr"), Request(["1"])).channels
    stamps = stamps_ns(recorded(edges_ns), 50 * MS)
    rises_ns = np.asarray(edges_ns)[::2]
    assert len(stamps) == pytest.approx(np.sum((rises_ns > 0) & (rises_ns < 50 * MS)), abs=1)
    hz = (len(stamps) - 1) * 1e9 / (stamps[-1] - stamps[0])
    assert hz == pytest.approx(999_846, abs=3)
    assert hz == pytest.approx(replayed([edges_ns], [52 * MS])[0].hz, abs=3)


def test_the_real_mouse_gives_the_pulses_directions_and_position_of_replay():
    recording = load_recording(
        capture("avago_adns_2051_move_mouse_left_right.sr"), Request(["XA", "XB"])
    )
    signal, end_ns = recorded(*recording.channels), recording.duration_ns
    assert len(stamps_ns(signal, end_ns)) == 260
    moments_ms = [ms + lag for ms in (500, 1000, 1450, 1950, 2400, 2800) for lag in (-20, 20)]
    *seen, last = positions(signal, [ms * MS for ms in moments_ms] + [end_ns])
    assert list(np.sign(np.diff(seen)[::2])) == [1, -1] * 3
    assert last == replayed(recording.channels, [end_ns + 10 * MS])[0].position
    assert last == pytest.approx(7, abs=1)
