"""Every clock and counter across its wrap, on the simulated board."""

import pytest

from host_tests.rigs.bench import MS, bench, read_request, relays, simulated
from host_tests.rigs.wheels import AT_ONCE
from host_tests.scenarios.test_long_spans import idle
from utach_tools.virtual.board import SimulatedBoard
from utach_tools.virtual.clock import SimulatedClock

US_WRAP_NS = 2**30 * 1000
MS_WRAP_NS = 2**30 * MS  # also a wrap of the microseconds and of the stamps


def test_p4_the_counters_and_the_microsecond_clock_wrap_twice_at_1_mhz():
    rig = simulated({"input.rated_hz": 1e6})
    rig.run(0.01)
    began_ns = rig.now_ns
    rig.turn(1e6)
    rig.run(0.01)
    steady_ns = rig.now_ns
    while rig.now_ns - began_ns < 2.02 * 2**32 * 1000:
        idle(rig, 400, 3)
        assert rig.hz() == pytest.approx(1e6, rel=0.5e-6)
    rig.board.run_until(rig.now_ns + MS - (rig.now_ns - began_ns) % MS)
    rig.turn(0)
    stopped_ns = rig.now_ns
    assert rig.relay_history(steady_ns) == []
    live = rig.live()
    cycles = (stopped_ns - began_ns) // 1000
    assert (live.pulses, live.position % 2**32) == (cycles % 2**32, cycles % 2**32)


def test_p4_a_run_of_25_days_crosses_the_millisecond_wrap_twice():
    timers = {"relays.j4.startup_bypass_s": 5, "relays.j5.off_delay_ms": 100, "trace.span_s": 600}
    rig = simulated(timers, hz=50)
    rig.run(0.1)
    for wrap_ns in (MS_WRAP_NS, 2 * MS_WRAP_NS):
        while rig.now_ns < wrap_ns - 200e9:
            idle(rig, min(40_000, (wrap_ns - rig.now_ns) / 1e9 - 100), 60)
            assert rig.hz() == pytest.approx(50, rel=0.5e-6)
        idle(rig, (wrap_ns - rig.now_ns) / 1e9 - 0.3, 1)
        while rig.now_ns < wrap_ns + 0.3e9:
            assert rig.hz() == pytest.approx(50, rel=0.5e-6)
        assert rig.display == ("     50.0000 Hz ", "CW  ----5--     ")
    assert rig.relay_history() == [relays(5)]
    assert rig.live().uptime_s == pytest.approx(rig.now_ns / 1e9, abs=1.1)


def test_p4_a_period_of_50_s_is_steady_across_every_wrap():
    clock = SimulatedClock()
    clock.offset_ns = MS_WRAP_NS - 1500 * 10**9
    settings = AT_ONCE | {"profile": "zxd-a", "input.rated_hz": 0.02}
    rig = bench(lambda values, wiring: SimulatedBoard(values, wiring, clock=clock), settings, 0.02)
    idle(rig, 60, 0.1)
    while rig.now_ns < 3 * US_WRAP_NS:
        idle(rig, 37, 0.5)
        assert rig.hz() == pytest.approx(0.02, rel=0.5e-6)
    assert rig.relay_history() == [relays(5)]


@pytest.mark.parametrize("wrap_ms", range(0, 26, 2))
def test_b11_an_exchange_across_the_wrap_is_answered_on_time(wrap_ms):
    rig = simulated()
    idle(rig, (US_WRAP_NS - wrap_ms * MS) / 1e9, 1)
    end_ns = rig.line.send(rig.now_ns, read_request(0x10, 2))
    rig.run(0.04)
    (reply,) = rig.line.from_unit
    assert 0 <= reply.start_ns - end_ns - rig.line.format.t35_ns < 1.5 * MS
    assert 0 <= reply.driver_off_ns - reply.end_ns < 100_000


def test_p7_counters_are_never_torn():
    rig = simulated({"serial.baud": 115200}, hz=5e6)
    for _ in range(300):  # the low word carries every 13 ms
        before_ns = rig.now_ns
        live = rig.live()
        assert before_ns / 200 <= live.pulses <= rig.now_ns / 200
        assert abs(live.position - live.pulses) <= 1
