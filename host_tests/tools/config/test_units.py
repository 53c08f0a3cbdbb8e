"""Settings in their owner's units, from the file to the registers."""

import struct

import pytest

from host_tests.rigs.bench import INDEX, relays, simulated
from utach import schema
from utach.measure.reading import Counter, to_total
from utach.number import Number
from utach_tools.config.parse import settings_from
from utach_tools.config.render import setting_text
from utach_tools.errors import UtachError

FLOW = {"scale.pulses_per_unit": 16.3, "scale.unit": "L"}
GEARED = {"input.pulses_per_rev": 47, "input.gear_ratio": "13/47", "input.rated_rpm": 390}


def rate_and_total(rig):
    return struct.unpack(">2f", rig.read_bytes(0x1026, 4))


@pytest.mark.parametrize(
    ("pulses", "gear", "hz", "rpm"),
    [
        (1.75, 1, 4375, 150_000),
        (0.5, 1, 25, 3000),
        ("4/3", 1, 100, 4500),
        (2047.25, 1, 20_472.5, 600),
        (60, "13/47", 470, 130),
        (0.5, 2.5, 25, 7500),
    ],
)
def test_rpm_follows_fractions_of_a_pulse_and_gears(pulses, gear, hz, rpm):
    rig = simulated({"input.pulses_per_rev": pulses, "input.gear_ratio": gear}, hz=hz)
    rig.run(0.3)
    assert rig.live().rpm == pytest.approx(rpm, rel=1e-6)


def test_a_flow_meter_gives_its_rate_and_total_and_switches_in_its_unit():
    levels = {"input.rated_hz": "10 L/min", "relays.j6.setpoint": "594 l/h"}
    rig = simulated(FLOW | levels, hz=2.716667)
    rig.board.pass_ns = 1_000_000
    rig.run(3)
    pulses = rig.live().pulses
    assert rate_and_total(rig) == pytest.approx((10, pulses / 16.3), rel=1e-6)
    assert pulses >= 8 and rig.relays == relays(5, 6)


def test_the_total_goes_on_when_the_pulses_wrap_and_a_preset_restarts_it():
    rig = simulated({"scale.pulses_per_unit": 1000}, hz=100_000)
    rig.run(0.05)
    rig.write(0x1010, 0xFFFF, 0xFF00)
    rig.run(0.1)
    rig.turn(0)
    rig.run(0.01)
    pulses = rig.live().pulses
    assert 5000 < pulses < 20_000
    assert rate_and_total(rig)[1] == pytest.approx((2**32 + pulses) / 1000, abs=0.5)
    rig.write(0x1010, 0, 483)
    assert rate_and_total(rig)[1] == pytest.approx(0.483)


@pytest.mark.parametrize("count", [0, 1, 2**30 - 1, 2**30, 2**32 + 12_345, 2**46 - 1])
def test_a_total_keeps_eight_digits_at_any_count(count):
    counter, total = Counter(), Number()
    counter.low = count
    to_total(total, counter, settings_from(FLOW))
    assert total.mantissa < 2**30
    assert total.mantissa * 2.0**total.exponent == pytest.approx(count / 16.3, rel=1e-8)


def test_a_master_that_knows_only_whole_pulses_gets_just_those():
    rig = simulated({"input.pulses_per_rev": 1.75}, hz=100)
    rig.set("input.pulses_per_rev", 2)
    rig.run(0.2)
    assert rig.live().rpm == pytest.approx(3000)


@pytest.mark.parametrize(
    ("mapping", "key", "raw"),
    [
        ({"input.pulses_per_rev": 10, "input.rated_hz": "300 rpm"}, "input.rated_hz", 50_000),
        ({"input.rated_hz": "1500 rpm", "input.pulses_per_rev": 60}, "input.rated_hz", 1_500_000),
        ({"input.rated_rpm": "1000 U/min", "input.pulses_per_rev": 1}, "input.rated_hz", 16_667),
        (GEARED, "input.rated_hz", 1_104_500),  # the wheel makes 1410 rpm
        (GEARED | {"input.zero_below_hz": "13 rpm"}, "input.zero_below_hz", 36_817),
        (GEARED | {"relays.j6.setpoint": "429 rpm"}, "relays.j6.setpoint", 1_100_000),
        (FLOW | {"analog.high": "2 L / s"}, "analog.high", 652_000),
        (FLOW | {"scale.unit": "m³", "analog.high": "3600 m³/h"}, "analog.high", 326_000),
    ],
)
def test_a_speed_may_be_written_in_any_unit(mapping, key, raw):
    assert settings_from(mapping)[INDEX[key]] == raw


@pytest.mark.parametrize("rise", ["20%/s", "300 rpm/s", "0.3 kHz / s", "180 m/min/s"])
def test_an_acceleration_is_a_share_of_rated_each_second(rise):
    values = settings_from(
        {
            "input": {"pulses_per_rev": 60, "rated_rpm": 1500},
            "scale": {"pulses_per_unit": 100, "unit": "m"},
            "relays.j4": {"setpoint": rise, "mode": "acceleration"},
        }
    )
    assert values[INDEX["relays.j4.setpoint"]] == schema.RATED // 5
    assert setting_text("relays.j4.setpoint", values) == "20%/s"
    with pytest.raises(UtachError, match="give it anew"):
        settings_from({"relays.j4.mode": "over"}, values)


@pytest.mark.parametrize(
    ("written", "shown"),
    [(16.3, "16.3"), ("26 / 94", "26/94"), ("1000/3,14", "100000/314"), ("½", "1/2"), (5, "5")],
)
def test_a_ratio_is_shown_as_it_was_written(written, shown):
    assert setting_text("input.gear_ratio", settings_from({"input.gear_ratio": written})) == shown


def test_a_ratio_with_too_many_digits_keeps_nine():
    values = settings_from({"scale.pulses_per_unit": 3183.098861837907})
    ratio = values[schema.SCALE_PULSES] / values[schema.SCALE_UNITS]
    assert ratio == pytest.approx(3183.098861837907, rel=1e-9)
