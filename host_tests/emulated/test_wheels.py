"""Strays, dropouts and uneven wheels at the pins of both emulated chips."""

from itertools import pairwise

import numpy as np
import pytest

from host_tests.rigs.bench import LEARNED, MS, relays
from host_tests.rigs.built import await_answer
from host_tests.rigs.first_turns import OVERSPEED, PITCHES, turning
from host_tests.rigs.pico import needs_image, pico
from host_tests.rigs.pyboard import needs_pyboard_image, pyboard
from host_tests.rigs.wheels import (
    BRAKES_AND_TRIPS,
    UNEVEN_WHEELS,
    ever_closed,
    in_lasting_noise,
    playing,
    settings_for,
    steady_rises_ns,
)
from utach_tools.virtual.wiring.wheel import Wheel, pulse_edges_ns, with_spikes

USUAL = {"serial.baud": 115200, "input.loss_above": "60%"}
pytestmark = pytest.mark.parametrize(
    "chip",
    [pytest.param(pico, marks=needs_image), pytest.param(pyboard, marks=needs_pyboard_image)],
)


def at_rated(chip, hz):
    rises_ns = steady_rises_ns(hz, 2 * hz)
    rig = playing(rises_ns, USUAL | {"input.rated_hz": hz}, make_board=chip())
    await_answer(rig)
    rig.run(0.06)
    return rig, rises_ns


@pytest.mark.parametrize("hz", [1000, 20_000])
def test_w1_w2_strays_and_dropouts_move_nothing(chip, hz):
    rig, rises_ns = at_rated(chip, hz)
    rig.command(1)
    allocated, code = rig.board.heap_allocated_bytes(), rig.wiring.dac.code
    spoilt = np.searchsorted(rises_ns, rig.now_ns + 10 * MS * np.arange(1, 6))
    phases = [(0, 0.3), (1, 0.7), (2, 0.25), (2, 0.6), (2, 0.9)]
    strays_ns = [rises_ns[spoilt[which]] + phase * 1e9 / hz for which, phase in phases]
    kept_ns = np.delete(rises_ns, [spoilt[3], spoilt[4], spoilt[4] + 1])
    rig.wiring.square.play(rig.now_ns, with_spikes(pulse_edges_ns(kept_ns), strays_ns))
    for _ in range(60):
        rig.run(0.001)
        assert rig.wiring.dac.code == pytest.approx(code, rel=0.01)
    live, details = rig.live(), rig.details()
    assert (rig.relay_history(), live.faults) == ([relays(5)], 0)
    assert (details.stray, details.missed) == (5, 3)
    assert (live.hz, live.highest) == pytest.approx((hz, hz), rel=1e-5)
    assert (rig.board.heap_allocated_bytes(), rig.board.resets) == (allocated, 0)


@pytest.mark.parametrize("wheel", UNEVEN_WHEELS.values(), ids=UNEVEN_WHEELS)
def test_l3_an_uneven_wheel_closes_no_brake_from_power_up_on_nor_when_a_tooth_breaks(chip, wheel):
    rpm, teeth = 6000, len(wheel.angles)
    rises_ns = wheel.rises_ns([0, 2], [rpm, rpm], jitter=1e-4)
    rig = playing(rises_ns, USUAL | settings_for(wheel, rpm), make_board=chip())
    await_answer(rig)
    rig.run(0.08)
    assert rig.live().status & LEARNED
    broken = np.arange(np.searchsorted(rises_ns, rig.now_ns + 10 * MS), len(rises_ns), teeth)
    rig.wiring.square.play(rig.now_ns, with_spikes(pulse_edges_ns(np.delete(rises_ns, broken)), []))
    rig.run(0.05)
    live = rig.live()
    assert (ever_closed(rig) & BRAKES_AND_TRIPS, live.faults, rig.board.resets) == (0, 0, 0)
    assert live.rpm == pytest.approx(rpm, rel=1e-3)


@pytest.mark.parametrize("rpm", [1500, 12_000])
@pytest.mark.parametrize("edge", [12, 45])
def test_a_stray_in_the_first_turns_of_a_wheel_with_many_gaps_trips_nothing(chip, rpm, edge):
    """Between its gaps, the wheel reads 120 %."""
    wheel = Wheel.toothed(36, missing=[0, 1, 15, 16, 18, 19])
    rig = playing([], USUAL | settings_for(wheel, rpm), make_board=chip())
    await_answer(rig)
    rises_ns = rig.now_ns + MS + wheel.rises_ns([0, 1], [rpm, rpm], jitter=1e-4)
    stray_ns = 0.3 * rises_ns[edge] + 0.7 * rises_ns[edge + 1]
    rig.wiring.square.play(rig.now_ns, with_spikes(pulse_edges_ns(rises_ns), [stray_ns]))
    rig.run(0.005 + 2.5 * 60 / rpm)
    live = rig.live()
    assert live.status & LEARNED
    assert (ever_closed(rig) & relays(6, 7), live.faults, rig.board.resets) == (0, 0, 0)


@pytest.mark.parametrize("rpm", [1500, 12_000])
def test_a_dropout_beside_the_first_gap_and_a_stray_in_the_next_turn_move_no_relay(chip, rpm):
    wheel = Wheel.toothed(36, missing=[12, 13, 27, 28, 30, 31])
    rig = playing([], {"serial.baud": 115200} | settings_for(wheel, rpm), make_board=chip())
    await_answer(rig)
    rises_ns = rig.now_ns + MS + wheel.rises_ns([0, 1], [rpm, rpm], jitter=1e-4)
    stray_ns = 0.3 * rises_ns[48] + 0.7 * rises_ns[49]
    first_gap = np.argmax(np.diff(rises_ns[:20]))
    edges_ns = with_spikes(pulse_edges_ns(np.delete(rises_ns, first_gap)), [stray_ns])
    rig.wiring.square.play(rig.now_ns, edges_ns)
    rig.run(0.15)
    live = rig.live()
    assert live.rpm == pytest.approx(rpm, rel=1e-3)
    changes = pairwise(rig.wiring.relay_changes)
    closings = [new & ~old for (_, old), (at_ns, new) in changes if at_ns > rises_ns[0]]
    assert [closed for closed in closings if closed] == [relays(5)]
    assert (live.faults, rig.board.resets) == (0, 0)


@pytest.mark.parametrize("hz", [400, 2000, 8000])
def test_uneven_teeth_with_no_number_set_move_no_relay_until_a_true_overspeed(chip, hz):
    periods_ns = np.resize([0.8, 1.25, 0.9, 1.05], 2 * hz) * 1e9 / hz
    rises_ns = np.cumsum(periods_ns)
    rig = playing(rises_ns, USUAL | {"input.rated_hz": hz}, make_board=chip())
    await_answer(rig)  # which must come within 2 ms of its time
    rig.run(0.03)
    allocated = rig.board.heap_allocated_bytes()
    rig.run(0.03)
    assert (rig.relay_history(), rig.live().faults) == ([relays(5)], 0)
    periods_ns[np.searchsorted(rises_ns, rig.now_ns + 5 * MS) :] /= 1.25
    rig.wiring.square.play(rig.now_ns, with_spikes(pulse_edges_ns(np.cumsum(periods_ns)), []))
    rig.run(0.005 + 0.003 + 19 / (1.25 * hz))  # the trip gate, two turns and ten periods
    assert rig.relay_history() == [relays(5), relays(5, 6)]
    assert (rig.board.heap_allocated_bytes(), rig.board.resets) == (allocated, 0)


def test_an_extra_tooth_is_learned_and_trips_though_dropouts_spoil_every_lesson(chip):
    settings = {"serial.baud": 115200, "input.pulses_per_rev": 13, "input.rated_hz": 800}
    rig = playing([], settings, make_board=chip())
    await_answer(rig)
    rises_ns = rig.now_ns + turning(PITCHES["12+1"], OVERSPEED * 800, turns=20)
    edges_ns = pulse_edges_ns(np.delete(rises_ns, slice(3, None, 5)))
    rig.wiring.square.play(rig.now_ns, with_spikes(edges_ns, []))
    rig.board.run_until(round(rises_ns[15 * 13]))
    assert (rig.relays, rig.live().faults, rig.board.resets) == (relays(5, 6), 0, 0)


@pytest.mark.parametrize(("hz", "noise"), [(8000, "dropouts"), (16_000, "strays")])
def test_noise_that_outruns_the_doubts_moves_no_relay_until_a_true_overspeed(chip, hz, noise):
    settings = {"serial.baud": 115200, "input.pulses_per_rev": 60, "input.rated_hz": hz}
    rig = playing([], settings, make_board=chip())
    await_answer(rig)
    shares = np.interp(np.arange(hz // 4) / hz, [0.15, 0.17], [1, OVERSPEED])
    rises_ns = rig.now_ns + np.cumsum(1e9 / hz / shares)
    kept_ns, strays_ns = in_lasting_noise(rises_ns, noise, rig.now_ns + 30 * MS)
    rig.wiring.square.play(rig.now_ns, with_spikes(pulse_edges_ns(kept_ns), strays_ns, 1000))
    rig.run(0.02)
    since_ns, allocated = rig.now_ns, rig.board.heap_allocated_bytes()
    rig.run(0.13)
    assert (rig.relays, rig.relay_history(since_ns)) == (relays(5), [])
    rig.run(0.04)
    assert rig.relay_history(since_ns) == [relays(5, 6)]
    assert (rig.board.heap_allocated_bytes(), rig.board.resets) == (allocated, 0)


@pytest.mark.parametrize("hz", [200, 3000])
def test_a_burst_of_75_strays_moves_no_relay(chip, hz):
    rig, rises_ns = at_rated(chip, hz)
    burst_ns = rig.now_ns + MS + 10_000 * np.arange(75)
    rig.wiring.square.play(rig.now_ns, with_spikes(pulse_edges_ns(rises_ns), burst_ns))
    rig.run(0.06)
    assert (rig.relay_history(), rig.live().faults, rig.board.resets) == ([relays(5)], 0, 0)
    assert rig.details().stray > 60
