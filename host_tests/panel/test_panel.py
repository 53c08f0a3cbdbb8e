from itertools import pairwise

import pytest

from host_tests.rigs.bench import DOWN, SET, UP, relays, simulated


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
    ],
)
def test_the_value_is_shown_in_the_view(settings, hz, line):
    assert shown(started(settings, hz))[0] == line


def test_the_zxd_a_starts_with_a_lamp_test_and_measures_meanwhile():
    rig = simulated({"profile": "zxd-a"}, hz=99.99)
    rig.run(0.2)
    assert (rig.display, rig.read(0x55)) == (("█" * 16,) * 2, [9999])
    rig.run(1)
    assert shown(rig) == ("utach 0.1.0", "zxd-a")


def test_the_zxd_a_reads_down_to_two_hundredths():
    rig = simulated({"profile": "zxd-a"}, hz=0.02)
    rig.board.pass_ns = 100_000_000
    rig.run(106.1)  # just short of the third edge, where the reading would have fallen most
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
