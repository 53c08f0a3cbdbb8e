"""The DC current of profile `ct03`. The default transducer gives 1.65 V + 0.15 V/A."""

import math

import numpy as np
import pytest

from host_tests.rigs.analog import CURRENT_CHANNEL, watch, with_voltage, worst_error
from host_tests.rigs.bench import MS, relays
from utach.status import FAULT_TRANSDUCER
from utach_tools.virtual import adc
from utach_tools.virtual.wiring import steady
from utach_tools.virtual.wiring.sine import SineSignal

VOLTS_PER_CODE = 3.3 / 4096


def ct03(voltage, **current):
    rig = with_voltage(CURRENT_CHANNEL, voltage, {"profile": "ct03", "current": current})
    rig.run(0.01)
    return rig


def flowing(amperes):
    return steady(1.65 + 0.15 * amperes)


def share(rig):
    return rig.board.unit.reading.level / 1e6


@pytest.fixture
def even_codes(monkeypatch):
    """A perfect 12-bit converter, which leaves only the firmware's own error."""
    monkeypatch.setattr(adc, "convert", lambda volts: np.rint(volts / 3.3 * 4096))
    monkeypatch.setattr(adc, "EXTRA_WIDTH_LSB", 0)


@pytest.mark.parametrize("amperes", [-10, 0, 2.5, 10])
def test_the_register_is_within_a_500th_of_the_range(amperes):
    assert ct03(flowing(amperes)).live().amperes == pytest.approx(amperes, abs=0.02)


def sweep_error(rig):
    worst = 0
    for amperes in np.linspace(-10, 10, 1001):
        rig.wiring.voltages[CURRENT_CHANNEL] = flowing(amperes)
        rig.run(0.001)
        worst = max(worst, abs(share(rig) - amperes / 10))
    return worst


@pytest.mark.usefixtures("even_codes")
def test_the_firmware_adds_only_the_half_code_of_rounding():
    assert sweep_error(ct03(flowing(0))) < 0.0003


def test_without_noise_only_the_four_wide_codes_are_off_by_more_than_a_code():
    """Nothing tells where in its 9.5 codes of width the voltage lies: 4.75 codes are 0.255 %."""
    rig = ct03(flowing(0))
    for code in np.arange(187, 3909, 3.3):
        rig.wiring.voltages[CURRENT_CHANNEL] = steady(code * VOLTS_PER_CODE)
        rig.run(0.001)
        is_wide = abs(code % 1024 - 512) < 4.8
        error = abs(share(rig) - (code * VOLTS_PER_CODE - 1.65) / 1.5)
        assert error < (0.0026 if is_wide else 0.00032), code


def test_with_one_code_of_noise_a_whole_sweep_is_within_a_500th_of_the_range():
    chance = np.random.default_rng(1)
    rig = ct03(flowing(0), lowpass_hz=50)
    rig.board.pass_ns = 10 * MS
    near_wide = np.add.outer([512, 1536, 2560, 3584], np.arange(-8, 8, 0.25)).ravel()
    worst = 0
    for code in np.sort([*near_wide, *np.arange(187, 3909, 16)]):
        rig.wiring.voltages[CURRENT_CHANNEL] = lambda times_s, code=code: (
            chance.normal(code, 1, len(times_s)) * VOLTS_PER_CODE
        )
        rig.run(0.05)
        worst = max(worst, abs(share(rig) - (code * VOLTS_PER_CODE - 1.65) / 1.5))
    assert worst < 0.002


@pytest.mark.parametrize("lowpass_hz", [0, 1])
@pytest.mark.parametrize("bidirectional", [True, False])
def test_a_dead_transducer_is_a_fault_and_closes_no_under_relay(bidirectional, lowpass_hz):
    rig = ct03(flowing(9), bidirectional=bidirectional, lowpass_hz=lowpass_hz)
    dies_s = rig.now_ns / 1e9 + 0.0002
    rig.wiring.voltages[CURRENT_CHANNEL] = lambda times_s: np.where(times_s < dies_s, 3.0, 0.015)
    rig.run(0.5)
    live = rig.live()
    assert (live.faults, live.amperes) == (FAULT_TRANSDUCER, 0)
    assert live.highest == pytest.approx(9, abs=0.02)
    rig.wiring.voltages[CURRENT_CHANNEL] = flowing(9)
    rig.run(0.11)
    live = rig.live()
    assert (live.faults, live.amperes) == (0, pytest.approx(9, abs=0.02))
    assert not any(state & relays(1, 2, 3, 4) for state in rig.relay_history())


def test_a_negative_overcurrent_that_looks_like_one_still_closes_an_over_relay():
    rig = ct03(flowing(0))
    rig.wiring.voltages[CURRENT_CHANNEL] = flowing(-11)
    rig.run(0.002)
    assert rig.relays & relays(5)


def dying(rig, amperes, fade_s, after_s=0):
    dies_s = rig.now_ns / 1e9 + 0.0002 + after_s
    volts = 1.65 + 0.15 * amperes
    rig.wiring.voltages[CURRENT_CHANNEL] = lambda times_s: (
        volts * np.exp(-np.clip(times_s - dies_s, 0, None) / fade_s)
    )


@pytest.mark.parametrize("lowpass_hz", [0, 1, 100])
@pytest.mark.parametrize(("amperes", "closed"), [(8.5, 0), (-8.5, 0), (9.8, relays(5))])
def test_with_hold_over_relays_a_broken_wire_moves_no_relay(amperes, closed, lowpass_hz):
    for phase_us in range(0, 400, 71):
        rig = ct03(flowing(amperes), hold_over_relays=True, lowpass_hz=lowpass_hz)
        dying(rig, amperes, 25e-6, phase_us / 1e6)
        rig.run(0.05)
        assert rig.live().faults == FAULT_TRANSDUCER
        rig.wiring.voltages[CURRENT_CHANNEL] = flowing(amperes)
        rig.run(0.15)
        assert (rig.live().faults, rig.relay_history()) == (0, [closed] * bool(closed))


def test_with_hold_over_relays_a_delay_covers_a_fading_supply():
    settings = {"profile": "ct03", "current.hold_over_relays": True}
    settings |= {f"relays.j{relay}.on_delay_ms": 30 for relay in range(1, 6)}
    rig = with_voltage(CURRENT_CHANNEL, flowing(8.5), settings)
    rig.run(0.01)
    dying(rig, 8.5, 0.005)  # under 50 mV after 20 ms
    rig.run(0.3)
    assert (rig.live().faults, rig.relay_history()) == (FAULT_TRANSDUCER, [])


def test_with_hold_over_relays_a_saturated_transducer_still_trips():
    rig = ct03(flowing(8.5), hold_over_relays=True)
    rig.wiring.voltages[CURRENT_CHANNEL] = steady(0.1)
    rig.run(0.002)
    assert rig.relays & relays(5)


def test_a_transducer_that_is_powered_after_the_unit_closes_no_relay():
    rig = ct03(steady(0))
    rig.run(0.2)
    assert rig.live().faults == FAULT_TRANSDUCER
    on_s = rig.now_ns / 1e9
    rig.wiring.voltages[CURRENT_CHANNEL] = lambda times_s: np.clip((times_s - on_s) * 150, 0, 2.95)
    rig.run(0.2)
    assert (rig.live().faults, rig.relay_history()) == (0, [])


def dropping(amperes, every_s, for_s):
    return lambda times_s: np.where(times_s % every_s < for_s, 0, 1.65 + 0.15 * amperes)


def test_a_delay_rides_through_a_short_dropout():
    rig = with_voltage(
        CURRENT_CHANNEL, flowing(8.5), {"profile": "ct03", "relays.j5.on_delay_ms": 5}
    )
    rig.run(0.01)
    rig.wiring.voltages[CURRENT_CHANNEL] = dropping(8.5, 0.15, 0.001)
    rig.run(0.5)
    assert rig.relay_history() == []


@pytest.mark.parametrize("current", [{}, {"hold_over_relays": True}, {"bidirectional": False}])
def test_a_loose_contact_hides_no_overcurrent_and_ends_no_trip(current):
    rig = ct03(dropping(10.7, 0.08, 0.0004), **current)
    assert rig.relays == relays(5)
    rig.run(1)
    assert rig.relay_history() == [relays(5)]


def test_a_spike_is_no_fault_but_a_loose_contact_is():
    def dropping_out(every_s):
        return lambda times_s: np.where((times_s + 0.001) % every_s < 0.001, 0, 3.0)

    for every_s, faults in ((0.2, 0), (0.01, FAULT_TRANSDUCER)):
        rig = ct03(dropping_out(every_s))
        assert set(watch(rig, 0.5, lambda rig: rig.board.unit.status.faults)) == {0, faults}


def test_0_v_is_no_fault_for_a_transducer_whose_range_begins_there():
    live = ct03(steady(0), zero_v=0, rated_v=3, bidirectional=False).live()
    assert (live.faults, live.relays) == (0, relays(1, 2, 3, 4))


def test_leaving_the_profile_ends_the_fault():
    rig = ct03(steady(0))
    rig.run(0.02)
    assert rig.live().faults == FAULT_TRANSDUCER
    rig.set("profile", 0)
    assert rig.live().faults == 0


@pytest.mark.usefixtures("even_codes")
@pytest.mark.parametrize(
    ("current", "volts", "amperes"),
    [
        ({"range_a": 0.005}, 0.9, -0.0025),
        ({"range_a": 25}, 3.15, 25),
        ({"zero_v": 0.5, "rated_v": 2.5}, 1.0, 2.5),
        ({"zero_v": 2.5, "rated_v": 0.5}, 1.0, 7.5),
        ({"bidirectional": False}, 2.4, 5),
        ({"bidirectional": False}, 0.9, 0),
    ],
)
def test_the_scale_follows_the_settings(current, volts, amperes):
    assert ct03(steady(volts), **current).live().amperes == pytest.approx(amperes, rel=1e-3)


def test_relays_and_the_highest_value_go_by_the_magnitude():
    rig = ct03(flowing(-10))
    assert rig.relay_history() == [relays(5)]
    rig.wiring.voltages[CURRENT_CHANNEL] = flowing(4)
    rig.run(0.002)
    assert rig.relays == relays(3, 4)
    assert rig.live().highest == pytest.approx(10, abs=0.02)


def gain(corner_hz, hz):
    rig = ct03(SineSignal(hz, 1.5), lowpass_hz=corner_hz)
    rig.run(1.2 / corner_hz if corner_hz else 0)
    periods = math.ceil(0.2 * hz)
    return np.std(watch(rig, periods / hz, share)) * math.sqrt(2)


@pytest.mark.parametrize("corner_hz", [1, 65.5, 200, 1000])
def test_the_filter_is_3_db_down_within_5_percent_of_its_setting(corner_hz):
    assert gain(corner_hz, 0.95 * corner_hz) > math.sqrt(0.5) > gain(corner_hz, 1.05 * corner_hz)


def test_the_filter_is_of_first_order():
    assert gain(65.5, 655) == pytest.approx(1 / math.hypot(1, 10), rel=0.03)


def test_with_the_filter_off_a_step_shows_whole_in_a_millisecond():
    rig = ct03(flowing(0))
    rig.wiring.voltages[CURRENT_CHANNEL] = flowing(10)
    rig.run(0.001)
    assert share(rig) == pytest.approx(1, abs=0.002)


@pytest.mark.usefixtures("even_codes")
@pytest.mark.parametrize("amperes", [-10, 10])
def test_the_slowest_filter_starts_at_the_first_value_and_ends_at_the_true_one(amperes):
    rig = ct03(flowing(amperes), lowpass_hz=0.1)
    assert rig.relay_history() == [relays(5)]
    rig.board.pass_ns = 20 * MS
    rig.wiring.voltages[CURRENT_CHANNEL] = flowing(0)
    rig.run(1 / (math.tau * 0.1))
    assert share(rig) == pytest.approx(amperes / 10 / math.e, rel=0.01)
    rig.run(14)
    assert abs(share(rig)) < 0.0003


@pytest.mark.parametrize("corner_hz", [0, 5])
def test_stalls_and_the_wrap_of_the_sample_count_leave_the_reading_alone(corner_hz):
    rig = ct03(flowing(10), lowpass_hz=corner_hz)
    for stall_s in (0.4, 2**24 / 16_000 - 0.5):
        rig.board.stall(round(stall_s * 1e9))
        assert worst_error(watch(rig, 0.08, share), 1) < 0.002
    assert rig.relay_history() == [relays(5)]


def test_leaving_the_profile_leaves_no_current_behind():
    rig = ct03(flowing(10))
    rig.set("profile", 0)
    live = rig.live()
    assert (live.amperes, live.highest, live.percent) == (0, 0, 0)
