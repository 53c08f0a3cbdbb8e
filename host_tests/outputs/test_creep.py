"""Relay mode creep, with one sensor and with two."""

import numpy as np
import pytest

from host_tests.rigs import black_box as box
from host_tests.rigs.bench import MS, relays, simulated
from utach_tools.virtual.wiring.square import Recorded
from utach_tools.virtual.wiring.wheel import with_spikes

UNIT = {"serial.baud": 115200, "relays.j1.mode": "creep", "creep.still_s": 1, "creep.teeth": 4}
TWO_SENSORS = {"input.require_quadrature": True}


def standing(settings=None, pass_ms=2):
    rig = simulated(UNIT | (settings or {}))
    rig.board.pass_ns = round(pass_ms * MS)
    rig.run(1.1)
    return rig


def teeth_at_closing(rig, hz, **shape):
    before = rig.wiring.square.a.count(rig.now_ns)
    rig.turn(hz, **shape)
    rig.run_to(lambda: box.closings_s(rig, 1), 7 / abs(hz) + 0.1, step_s=0.05 / abs(hz))
    return (rig.wiring.square.a.count(rig.now_ns) - before + 1) // 2


@pytest.mark.parametrize(("hz", "pass_ms"), [(0.02, 100), (2, 2), (20, 0.37)])
def test_one_sensor_closes_it_at_the_set_tooth_however_slowly(hz, pass_ms):
    assert teeth_at_closing(standing(pass_ms=pass_ms), hz, lead_deg=None) == 4


@pytest.mark.parametrize("hz", [0.02, -0.02, 2, -2])
@pytest.mark.parametrize("settings", [{}, TWO_SENSORS])
def test_two_sensors_close_it_in_either_direction(hz, settings):
    rig = standing(settings, 2 if abs(hz) > 1 else 100)
    assert teeth_at_closing(rig, hz) in (4, 5)


def test_teeth_too_narrow_to_be_seen_high_count_once_they_come_in_a_run():
    assert teeth_at_closing(standing(pass_ms=0.37), 20, lead_deg=None, duty=0.001) == 4


def test_a_shaft_that_has_not_stood_long_enough_does_not_creep_and_standing_opens_the_relay():
    rig = simulated(UNIT, 50)
    rig.board.pass_ns = 2 * MS
    box.hold(rig, (50, 1.2), (0, 0.8), (5, 1.2), (0, 1.1))
    assert not box.closings_s(rig, 1)
    box.hold(rig, (5, 2), (0, 0.5))
    assert rig.relays & relays(1)
    rig.run(0.6)
    assert not rig.relays & relays(1)


@pytest.mark.parametrize("rests_high", [False, True])
def test_strays_do_not_add_up_to_creep(rests_high):
    rig = simulated(UNIT | {"creep.teeth": 1})
    rig.board.pass_ns = MS
    bursts_ns = np.add.outer(np.arange(1.3e9, 4e9, 0.3e9), [0.1e6, 30.4e6, 90.7e6]).ravel()
    rig.wiring.square.play(0, with_spikes([1000] * rests_high, bursts_ns))
    rig.run(4.2)
    assert not box.closings_s(rig, 1)


@pytest.mark.parametrize("edge", range(4))
@pytest.mark.parametrize("settings", [{}, TWO_SENSORS])
def test_trembling_on_any_edge_is_no_creep_with_two_sensors(edge, settings):
    """Without the setting, a few turns show the unit that there are two."""
    rig = simulated(UNIT | settings | {"creep.teeth": 1})
    rig.board.pass_ns = MS
    quarters_ns = (np.arange(12 + edge) + 1) * 10 * MS
    trembles_ns = np.arange(1500, 2500, 25) * MS
    wires = [list(quarters_ns[0::2]), list(quarters_ns[1::2])]
    wires[edge % 2] += list(trembles_ns)
    rig.wiring.square.play(0, *map(Recorded, wires))
    rig.run(2.6)
    assert not box.closings_s(rig, 1)


@pytest.mark.parametrize("settings", [{}, TWO_SENSORS])
def test_presetting_and_zeroing_the_counters_is_no_creep(settings):
    rig = standing(settings, 0.37)
    rig.write(0x1010, 0, 483, 0, 483)
    rig.run(0.02)
    rig.command(3)
    assert not box.closings_s(rig, 1)


def test_a_sine_that_begins_after_a_standstill_closes_it():
    rig = standing({"input.mode": "sine"}, 0.37)
    assert not rig.relays & relays(1)
    rig.wiring.voltages[0] = lambda times_s: 1.65 + np.sin(2 * np.pi * 20 * times_s)
    rig.run_to(lambda: rig.relays & relays(1), 0.5)
