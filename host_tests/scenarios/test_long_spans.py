"""Spans of minutes to weeks. Between readings the loop is run only now and then."""

import pytest

from host_tests.rigs.bench import relays
from host_tests.rigs.wheels import AT_ONCE


def idle(rig, seconds, pass_s):
    usual_ns, rig.board.pass_ns = rig.board.pass_ns, round(pass_s * 1e9)
    rig.run(seconds)
    rig.board.pass_ns = usual_ns


@pytest.mark.parametrize("hz", [0.001, 0.02, 0.15])
def test_periods_longer_than_the_stamps_wrap_are_measured(bench, hz):
    rig = bench(AT_ONCE | {"input.zero_below_hz": hz}, hz=hz)
    idle(rig, 1.3 / hz, min(0.01 / hz, 1))
    for _ in range(12):
        idle(rig, 0.37 / hz, min(0.01 / hz, 1))
        assert rig.hz() == pytest.approx(hz, rel=0.5e-6)


@pytest.mark.parametrize("still_s", [17.18, 68.72, 1073.74, 2147.5])
def test_p5_a_start_after_a_long_standstill_gives_no_false_reading(bench, still_s):
    rig = bench(AT_ONCE, hz=50)
    rig.run(0.1)
    rig.turn(0)
    idle(rig, still_s, 1)
    rig.command(1)
    began_ns = rig.now_ns
    rig.turn(10)
    rig.run(0.3)
    assert rig.live().highest == pytest.approx(10, rel=1e-6)
    assert rig.relay_history(began_ns) == [relays(2, 3, 4)]
