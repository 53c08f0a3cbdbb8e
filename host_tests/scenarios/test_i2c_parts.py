import pytest

from host_tests.rigs.bench import MS, relays
from host_tests.scenarios import shared

CODES_PER_MA = 4095 / 24
CODES_PER_VOLT = 4095 / 12
DAC_FAULT = 32


@pytest.mark.parametrize(
    ("settings", "hz", "code"),
    [
        ({"input.zero_below_hz": 20}, 0, 4 * CODES_PER_MA),
        ({}, 50, 12 * CODES_PER_MA),
        ({}, 100, 20 * CODES_PER_MA),
        ({}, 1e6, 20.5 * CODES_PER_MA),
        ({"analog.low": "49.5 Hz", "analog.high": "50.5 Hz"}, 50.25, 16 * CODES_PER_MA),
        ({"analog.low": "80%"}, 30, 3.8 * CODES_PER_MA),
        ({"analog.low": "100%", "analog.high": "0%"}, 37.5, 8 * CODES_PER_MA),
        ({"analog.code_low": 700, "analog.code_high": 3400, "analog.high": "400%"}, 50, 1375),
        ({"analog.signal": "0-20mA"}, 25, 5 * CODES_PER_MA),
        ({"analog.signal": "0-10mA"}, 500, 10 * CODES_PER_MA),
        ({"analog.signal": "1-5V"}, 50, 3 * CODES_PER_VOLT),
        ({"analog.signal": "0-5V", "analog.low": "90%"}, 40, 0),
        ({"analog.signal": "0-10V"}, 75, 7.5 * CODES_PER_VOLT),
    ],
)
def test_the_analog_output_is_within_one_code(bench, settings, hz, code):
    rig = bench(settings, hz=hz)
    rig.run(0.2)
    assert rig.wiring.dac.code == pytest.approx(code, abs=1)


def test_the_dac_is_written_every_10_ms_while_the_display_is_busy(bench):
    rig = bench(hz=50)
    rig.run(0.02)
    for _ in range(300):  # the display starts, and takes its first whole screen
        rig.run(0.0005)
        assert rig.now_ns - rig.wiring.dac.written_ns < 10 * MS


def test_the_display_shows_name_then_value_and_heals(bench):
    rig = bench(hz=100)
    rig.run(0.2)
    assert rig.display == ("utach 0.2.0     ", "f98b            ")
    rig.run(3)
    assert rig.display == ("     100.000 Hz ", "CW  ----567     ")
    shared.d1_an_extra_enable_pulse_heals(rig, "CCW ----567     ")


@pytest.mark.parametrize("nibbles", [[], [2], [2, 0], [2, 4], [2, 0, 8, 1, 8, 0]])
def test_d2_the_text_is_right_whatever_state_the_display_was_left_in(bench, nibbles):
    rig = bench()
    for number, nibble in enumerate(nibbles):
        rig.wiring.lcd.strobe(rig.now_ns + number * 2 * MS, nibble, False)
    rig.run(0.2)
    assert rig.display == ("utach 0.2.0     ", "f98b            ")


def test_the_display_is_found_at_its_other_address(bench):
    rig = bench()
    rig.wiring.i2c.devices[0x3F] = rig.wiring.i2c.devices.pop(0x27)
    rig.run(0.2)
    assert rig.display[0] == "utach 0.2.0     "


def test_d3_parts_that_were_never_there_are_no_fault(bench):
    rig = bench(hz=50)
    del rig.wiring.i2c.devices[0x27], rig.wiring.i2c.devices[0x60]
    rig.run(0.3)
    assert (rig.live().faults, rig.relays) == (0, relays(5))


@pytest.mark.parametrize("fault", ["unplugged", "held low"])
def test_d3_the_parts_recover_and_the_relays_never_wait(bench, fault):
    rig = bench({"input.rated_hz": 1000}, hz=1000)
    i2c, plugged = rig.wiring.i2c, dict(rig.wiring.i2c.devices)
    rig.run(0.1)
    if fault == "unplugged":
        i2c.devices.clear()
    i2c.held_low = fault == "held low"
    rig.wiring.lcd.power_up()
    rig.wiring.dac.code = None
    rig.run(0.03)
    rig.turn(1200)
    assert rig.run_to(lambda: rig.relays == relays(5, 6), 1) <= 0.002 + 2 / 1200
    assert rig.live().faults & DAC_FAULT
    i2c.devices.update(plugged)
    i2c.held_low = False
    rig.run_to(lambda: rig.display[1] != " " * 16, 3.5, step_s=0.05)
    rig.run(0.15)
    assert rig.wiring.dac.code == pytest.approx(13.6 * CODES_PER_MA, abs=1)
    assert rig.live().faults == 0
