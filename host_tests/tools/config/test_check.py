"""`utach config check`, and the examples."""

from pathlib import Path

import pytest

from host_tests.rigs.bench import relays, simulated
from host_tests.rigs.command_line import fails, run
from utach_tools.config.file import load_config

EXAMPLES = Path(__file__).parents[3] / "docs" / "examples"
SAFE = {
    "input.pulses_per_rev": 10,
    "input.rated_rpm": 300,
    "input.loss_above": '"60%"',
    "relays.j6.inverted": "true",
    "relays.j7.inverted": "true",
}
SAFE_CURRENT = dict.fromkeys(key for key in SAFE if key.startswith("input."))


@pytest.fixture
def file(tmp_path):
    def written(settings):
        lines = (f"{key} = {value}\n" for key, value in settings.items() if value is not None)
        (tmp_path / "unit.toml").write_text("".join(lines))
        return tmp_path / "unit.toml"

    return written


def test_it_says_where_each_relay_acts_and_the_analog_range(file):
    rise = {"mode": '"acceleration"', "setpoint": '"60 rpm/s"', "inverted": 1, "on_delay_ms": 5}
    outcome = run("config", "check", file(SAFE | {f"relays.j4.{k}": v for k, v in rise.items()}))
    assert (outcome.status, outcome.err) == (0, "")
    lines = [" ".join(line.split()) for line in outcome.out.splitlines()]
    assert {
        "Rated 300 rpm = 50 Hz = 100%",
        "J2 under: closes at or below 105 rpm = 17.5 Hz = 35%",
        "opens above 108 rpm = 18 Hz = 36%",
        "J4 acceleration: closes at or above 60 rpm/s = 10 Hz/s = 20%/s",
        "closes after 5 ms; inverted: energised while open",
        "J6 over: closes at or above 345 rpm = 57.5 Hz = 115%",
        "opens below 342 rpm = 57 Hz = 114%",
        "Analog 4 mA at 0 rpm = 0 Hz = 0%",
        "20 mA at 600 rpm = 100 Hz = 200%",
    } <= set(lines)


def test_a_current_is_described_in_amperes(file):
    outcome = run("config", "check", file({"profile": '"ct03"', "current.range_a": 5}))
    assert "0 V at -5 A = -100%" in outcome.out and "Hz" not in outcome.out
    assert "rated speed" not in outcome.err


@pytest.mark.parametrize(
    ("change", "warning"),
    [
        ({"input.rated_rpm": None}, "no rated speed"),
        ({"input.rated_rpm": 1}, "count from 1.002 rpm"),
        ({"input.loss_above": None}, "closes J1, J2, J3 and J4"),
        ({"input.loss_above": '"120%"'}, "no loss guard"),
        ({"relays.j2.inverted": "true"}, "under relay is inverted (J2)"),
        ({"relays.j7.inverted": "false"}, "trip relay is not inverted (J7)"),
        ({"relays.j7.inverted": None, "profile": '"zxd-a"'}, "trip relay is not inverted (J7)"),
        (SAFE_CURRENT | {"profile": '"ct03"'}, "set current.hold_over_relays = true if"),
        ({"display.view": '"total"'}, "without scale.pulses_per_unit"),
        ({"scale.pulses_per_unit": 5}, "set scale.unit"),
    ],
)
def test_each_risk_gets_one_warning(file, change, warning):
    outcome = run("config", "check", file(SAFE | change))
    assert (outcome.status, outcome.err.count("\n")) == (0, 1)
    assert warning in outcome.err


def test_a_setpoint_in_rpm_without_a_rated_speed_is_accepted_with_a_warning(file):
    unit = file({"input.pulses_per_rev": 60, "relays.j6.setpoint": '"1650 rpm"'})
    outcome = run("config", "check", unit)
    assert outcome.status == 0
    assert "Rated is the default 50 rpm, so J7 closes at 70 rpm" in outcome.err


def test_an_encoder_without_a_rated_speed_is_refused_for_that_reason(file):
    unit = file({"input.pulses_per_rev": 1024, "analog.high": '"3600 rpm"'})
    assert "no rated speed is given: add input.rated_rpm" in fails("config", "check", unit)


@pytest.mark.parametrize("example", sorted(EXAMPLES.glob("*.toml")), ids=lambda path: path.stem)
def test_an_example_gets_no_warning_and_says_if_it_needs_a_pico(example):
    on_pico = run("config", "check", example, "--board", "pico")
    assert (on_pico.status, on_pico.err) == (0, "")
    on_pyboard = run("config", "check", example, "--board", "pyboard")
    needs_pico = "It needs a Pico" in example.read_text()
    assert (on_pyboard.status, bool(on_pyboard.err)) == (needs_pico, needs_pico)


def test_the_zxd_a_example_switches_at_the_data_sheet_s_setpoints_both_ways():
    rig = simulated(load_config(EXAMPLES / "zxd-a.toml"), hz=1)
    rig.board.pass_ns = 4_000_000
    setpoints = (5, 35, 50, 80, 95, 115, 140)
    rising = [setpoint + side for setpoint in setpoints for side in (-0.2, 0.2)]
    was_hz = 1
    for percent in (*rising, *reversed(rising)):
        hz = percent / 2
        rig.ramp(was_hz, hz, 40 * abs(hz - was_hz) / max(hz, was_hz) ** 2 + 0.2, steps=40)
        rig.run(5 / hz)
        was_hz = hz
        closed = [n for n, at in enumerate(setpoints, 1) if (percent < at) == (n <= 4)]
        assert rig.relays == relays(*closed), percent
