from itertools import pairwise

import pytest

from host_tests.rigs.bench import DOWN, SET, UP, relays, simulated
from utach import __version__, status

FLOW = {"scale.pulses_per_unit": 16.3, "scale.unit": "L"}


def started(settings=None, hz=50):
    rig = simulated(settings, hz=hz)
    rig.board.pass_ns = 5_000_000
    rig.run(2.9)
    rig.board.pass_ns = 1_000_000
    rig.run(0.3)
    return rig


def shown(rig):
    rig.run(0.12)
    return tuple(" ".join(line.split()) for line in rig.display)


def enter(rig, code):
    rig.press(SET, SET, *[UP] * code, SET)


@pytest.mark.parametrize(
    ("settings", "hz", "line"),
    [
        ({}, 0, "0 Hz"),
        ({}, 987_654.3, "987654 Hz"),
        ({}, 5e6, "5000000 Hz"),
        ({"input.gate_ms": 1000}, 9876.543, "9876.543 Hz"),
        ({"display.view": "percent"}, 57.5, "115.000 %"),
        ({"display.view": "rpm", "input.pulses_per_rev": 24}, 50, "125.000 rpm"),
        ({"display.view": "rpm", "input.pulses_per_rev": 1}, 5e6, "300000000 rpm"),
        ({"display.view": "rpm"}, 50, "50.0000 Hz"),
        ({"display.view": "rpm", "input.pulses_per_rev": 0.5}, 25, "3000.00 rpm"),
        ({"display.view": "rpm", "input.pulses_per_rev": 0.1}, 5e6, "3000000k rpm"),
        ({"display.view": "rate"}, 50, "50.0000 Hz"),
        ({"display.view": "total"}, 50, "50.0000 Hz"),
        (FLOW | {"display.view": "rate"}, 163, "600.000 L/min"),
        (FLOW | {"display.view": "rate", "scale.unit": "gallons"}, 163, "600.000 gal/min"),
        (FLOW | {"display.view": "rate", "scale.per": "h"}, 163, "36000.0 L/h"),
    ],
)
def test_the_value_is_shown_in_the_view(settings, hz, line):
    assert shown(started(settings, hz))[0] == line


def test_the_zxd_a_starts_with_a_lamp_test_and_measures_meanwhile():
    rig = simulated({"profile": "zxd-a"}, hz=99.99)
    rig.run(0.2)
    assert (rig.display, rig.read(0x55)) == (("█" * 16,) * 2, [9999])
    rig.run(1)
    assert shown(rig) == (f"utach {__version__}", "zxd-a")


def test_the_zxd_a_reads_down_to_two_hundredths():
    rig = simulated({"profile": "zxd-a"}, hz=0.02)
    rig.board.pass_ns = 100_000_000
    rig.run(206.1)  # just short of the fifth edge, where the reading would have fallen most
    rig.board.pass_ns = 500_000
    assert rig.read(0x55) == [2]


def test_a_lost_signal_is_named():
    rig = started({"input.loss_above": "50%"})
    rig.turn(0)
    rig.run(0.1)
    assert shown(rig)[1].endswith("------- LOSS")


def test_a_steady_screen_never_flickers_and_changes_25_times_a_second():
    rig = started()
    rig.board.pass_ns = 370_000
    for _ in range(1600):  # long enough for the display to be started afresh
        rig.run(0.002)
        if rig.display[0].strip():
            assert rig.display == ("     50.0000 Hz ", "CW  ----5--     ")
    seen = set()
    for step in range(200):
        rig.turn(1000 + step)
        rig.run(0.005)
        seen.add(bytes(rig.board.unit._panel.text[:16]))
    assert len(seen) == pytest.approx(25, abs=1)


def test_each_step_of_the_menu_says_what_it_is():
    rig = started()
    screens = []
    for keys in ([SET], [SET], [UP] * 18, [SET], [SET], [UP] * 4, [SET], [SET], [SET, SET]):
        rig.press(*keys)
        screens.append(shown(rig))
    assert screens == [
        ("CP", "SET, then a code"),
        ("CP 0", "Leave the menu"),
        ("CP 18", "Serial port"),
        ("bO", "Baud rate"),
        ("bO 4 9600", "Baud rate"),
        ("bO 8 115200", "Baud rate"),
        ("dA", "Parity"),
        ("dA 0 none", "Parity"),
        ("Ad 1", "Modbus address"),
    ]
    assert rig.read(0x20) == [0x0106]  # nothing changes before the last SET
    rig.press(SET)
    assert (shown(rig)[0], rig.board.hardware.line.format.baud) == ("50.0000 Hz", 115200)


@pytest.mark.parametrize(
    ("view", "before", "after", "level"),
    [
        ("hz", "A5 47.50 Hz", "A5 47.52 Hz", 950_400),
        ("percent", "A5 95.0 %", "A5 95.2 %", 952_000),
        ("rpm", "A5 237.5 rpm", "A5 237.7 rpm", 950_800),
    ],
)
def test_a_setpoint_is_edited_in_the_unit_on_view(view, before, after, level):
    rig = started({"display.view": view, "input.pulses_per_rev": 12}, hz=47.505)
    enter(rig, 28)
    rig.press(*[SET] * 9)
    assert shown(rig) == (before, "J5 setpoint")
    rig.press(UP, UP, UP, DOWN)
    assert (shown(rig)[0], rig.relays) == (after, relays(5))
    rig.press(*[SET] * 5)
    assert rig.get("relays.j5.setpoint") == level
    assert rig.get("relays.j6.setpoint") == 1_150_000


def test_a_held_key_repeats_ever_faster_and_a_bounce_is_no_press():
    rig = started()
    enter(rig, 22)
    rig.press(SET)
    for _ in range(5):
        rig.press(UP, seconds=0.005)
    values = [int(shown(rig)[0].split()[1])]
    rig.wiring.keys = UP
    for _ in range(4):
        rig.run(1.4)
        values.append(int(shown(rig)[0].split()[1]))
    gains = [after - before for before, after in pairwise(values)]
    assert values[0] == 0
    assert gains == sorted(set(gains))


def test_a_minute_without_a_key_abandons_the_edit():
    rig = started()
    enter(rig, 32)
    rig.press(SET, UP, UP)
    assert rig.wiring.dac.code == 683 + 2
    rig.board.pass_ns = 20_000_000
    rig.run(59)
    assert rig.wiring.dac.code == 683 + 2
    rig.run(2)
    rig.board.pass_ns = 1_000_000
    assert (shown(rig)[0], rig.get("analog.code_low")) == ("50.0000 Hz", 683)
    assert rig.wiring.dac.code == pytest.approx(2047.5, abs=1)


def test_the_highest_view_returns_to_the_live_one_and_code_48_clears_it():
    rig = started(hz=62.5)
    rig.turn(50)
    enter(rig, 24)
    rig.press(SET, UP, UP, UP, SET)
    assert shown(rig)[0] == "max 125.000 %"
    enter(rig, 48)
    assert shown(rig)[0] == "max 100.000 %"
    rig.board.pass_ns = 20_000_000
    rig.run(60)
    rig.board.pass_ns = 1_000_000
    assert shown(rig)[0] == "100.000 %"


def test_code_34_moves_the_range_and_keeps_the_calibration():
    rig = started({"analog.code_low": 700, "analog.code_high": 3400, "analog.high": "50.01 Hz"})
    enter(rig, 34)
    rig.press(SET, SET, SET, DOWN, SET)
    assert rig.wiring.dac.code == 3400


def test_equal_ends_are_refused_in_words():
    rig = started({"analog.high": "0.01 Hz"})
    enter(rig, 34)
    rig.press(SET, UP, SET, SET, SET)
    assert (shown(rig), rig.get("analog.low")) == (("Not stored:", "ends must differ"), 0)


def test_code_40_sets_the_profile_and_lifts_the_write_lock():
    rig = started({"serial.write_lock": True})
    enter(rig, 40)
    rig.press(SET, UP, SET, SET, UP, SET, SET, SET, SET, DOWN, SET)
    keys = ("profile", "input.rated_hz", "serial.write_lock")
    assert [rig.get(key) for key in keys] == [1, 50_010, 0]
    assert rig.read_bytes(0x21, 5) == b"CYSPU-F98A"


def test_code_50_clears_a_latch_and_an_unknown_code_returns():
    rig = started({"relays.j6.latch": True}, hz=60)
    rig.turn(50)
    enter(rig, 7)
    assert (shown(rig)[0], rig.relays) == ("50.0000 Hz", relays(5, 6))
    enter(rig, 50)
    assert rig.relays == relays(5)


@pytest.mark.parametrize(
    ("scale", "count", "line"),
    [
        ({}, 483, "29.63 L"),
        ({"scale.pulses_per_unit": 1, "scale.unit": "bottles"}, 99_999_999, "99999999 bottles"),
        ({"scale.pulses_per_unit": 1, "scale.unit": "bottles"}, 123_456_789, "123457k bottles"),
        ({"scale.pulses_per_unit": 1000, "scale.unit": "m3"}, 1001, "1.001 m3"),
        ({"scale.pulses_per_unit": 1e-9}, 4_000_000_000, "4000000T L"),
    ],
)
def test_the_total_shows_each_pulse_and_never_loses_its_first_digits(scale, count, line):
    rig = started(FLOW | scale | {"display.view": "total"}, hz=0)
    rig.write(0x1010, count >> 16, count & 0xFFFF)
    assert shown(rig)[0] == line


def test_each_fault_has_a_label_of_its_own_and_the_gravest_is_shown():
    rig = started()
    unit = rig.board.unit

    def label(faults, noisy=False):
        """Drawn at once, as the loop would put the true state back."""
        unit.status.faults, unit.reading.noisy = faults, noisy
        unit._panel._screen.draw(1, 0)
        return unit._panel.text[28:].decode().strip()

    faults = {bit for name, bit in vars(status).items() if name.startswith("FAULT_")}
    labels = [label(bit) for bit in faults - {status.FAULT_DISPLAY}]
    assert len({*labels, "", "NOIS"}) == len(labels) + 2
    assert [label(0), label(0, noisy=True)] == ["", "NOIS"]
    assert label(status.FAULT_DAC | status.FAULT_INPUT_FAILED, noisy=True) == "INP!"
    assert label(status.FAULT_STORE_DAMAGED | status.FAULT_SETTINGS_LOST) == "SET!"


def test_code_30_makes_a_relay_release_at_its_setpoint():
    rig = started({"display.view": "percent"})
    rig.turn(47.4)
    enter(rig, 30)
    rig.press(*[SET] * 9)
    assert (shown(rig), rig.relays) == (("H5 1.0 %", "J5 hysteresis"), relays(5))
    rig.press(*[DOWN] * 11, *[SET] * 5)
    assert (rig.get("relays.j5.hysteresis"), rig.relays) == (0, 0)


@pytest.mark.parametrize(
    ("settings", "line"),
    [
        (FLOW | {"display.view": "total", "relays.j1.setpoint": "20 L/min"}, "A1 20.0 L/min"),
        ({"relays.j1.mode": "acceleration", "relays.j1.setpoint": "20%/s"}, "A1 10.00 Hz/s"),
        (
            {"display.view": "rate", "scale.pulses_per_unit": 1e-4, "scale.unit": "gal"},
            "A1###### gal/min",
        ),
    ],
)
def test_a_setpoint_names_its_unit(settings, line):
    rig = started(settings)
    enter(rig, 28)
    rig.press(SET)
    assert shown(rig)[0] == line


def test_code_22_shows_a_fraction_of_a_pulse_until_another_number_replaces_it():
    rig = started({"input.pulses_per_rev": 1.75, "display.view": "rpm"})
    enter(rig, 22)
    rig.press(SET)
    assert shown(rig)[0] == "dS 1.7500"
    rig.press(UP)
    assert shown(rig)[0] == "dS 2"
    rig.press(SET)
    assert shown(rig)[0] == "1500.00 rpm"


def test_code_52_shows_the_last_trip_until_set_is_pressed():
    rig = started({"display.view": "percent"})
    enter(rig, 52)
    assert shown(rig) == ("No trip", "")
    rig.ramp(50, 65, 3)
    rig.run(0.3)
    rig.ramp(65, 50, 1)
    first, second = shown(rig)
    assert (first[:2], float(first.split()[1])) == ("J6", pytest.approx(115.1, abs=0.2))
    assert second == "max 130.000 %"
    rig.press(SET)
    assert shown(rig)[0] == "100.000 %"
