"""Real mpremote, through the utach command, on the emulated RP2040 with official MicroPython."""

import json
from itertools import pairwise

import pytest

from host_tests.chips.fork import forked
from host_tests.chips.rp2040.pico import EmulatedPico
from host_tests.rigs.bench import Rig, line_format, relays
from host_tests.rigs.pico import needs_image, pico, running_pico
from host_tests.rigs.plugged_in import over_usb, until_restarted
from utach import schema
from utach_tools.build.firmware import build
from utach_tools.virtual.wiring import Wiring

pytestmark = needs_image

JUMPERS = {15: 2, 16: 3}


def powered(files=None, **options):
    wiring = Wiring()
    wiring.rs485.format = line_format(schema.DEFAULTS)
    return Rig(EmulatedPico(files, wiring, console=True, **options))


def wait_until_running(rig):
    """At standstill the firmware closes J4 first."""
    rig.run_to(lambda: rig.relays & relays(4), 3, step_s=0.01)


def test_an_empty_pico_is_flashed_measures_its_test_signal_and_is_upgraded_as_it_runs(tmp_path):
    rig = powered(jumpers={21: 2})
    rig.run(0.3)
    (tmp_path / "first.toml").write_text("[input]\ngate_ms = 20\n")
    status, output, errors = until_restarted(rig, "flash", "--config", tmp_path / "first.toml")
    assert (status, errors) == (0, "")
    assert "MicroPython 1.25.0" in output
    assert "join GP21 (a 50 Hz test signal) to GP2" in output
    assert "WARNING" not in output
    rig.run_to(lambda: rig.relays == relays(5), 2, step_s=0.01)
    status, output, errors = over_usb(rig, "read", "--json")
    assert (status, errors) == (0, "")
    assert json.loads(output)["frequency_hz"] == pytest.approx(50, abs=0.001)
    assert rig.get("input.gate_ms") == 20
    rig.set("input.pulses_per_rev", 60)
    rig.run_to(lambda: "utach-settings.0" in rig.board.files(), 1, step_s=0.05)
    stored = rig.board.files()["utach-settings.0"]

    (tmp_path / "second.toml").write_text("[input]\ngate_ms = 30\n")
    began_ns = rig.now_ns
    status, output, errors = until_restarted(rig, "flash", "--config", tmp_path / "second.toml")
    assert (status, errors) == (0, "")
    assert "override --config (input.pulses_per_rev = 60, input.gate_ms = 20)" in output
    assert rig.now_ns - began_ns > 0.8e9, "too quick to show that the watchdog was stopped"
    assert rig.relay_history(began_ns)[-1] == 0
    values = list(schema.DEFAULTS)
    values[schema.GATE_MS] = 30
    assert rig.board.files() == build("pico", tmp_path / "out", values) | {
        "utach-settings.0": stored
    }
    rig.run_to(lambda: rig.relays == relays(5), 2, step_s=0.01)
    assert rig.get("input.pulses_per_rev") == 60


@pytest.fixture(scope="module")
def dragged(tmp_path_factory):
    """A locked unit, booted from the single UF2 alone, with the self-test's jumpers."""
    folder = tmp_path_factory.mktemp("uf2")
    values = list(schema.DEFAULTS)
    values[schema.WRITE_LOCK] = 1
    build("pico", folder / "out", values, folder / "utach.uf2")
    rig = powered(uf2=folder / "utach.uf2", jumpers=JUMPERS)
    wait_until_running(rig)
    return rig


def test_the_single_uf2_boots_with_its_built_in_settings(dragged):
    assert forked(dragged, lambda rig: rig.get("serial.write_lock")) == 1


def only_releases(rig, since_ns):
    states = rig.relay_history(since_ns)
    return states[-1] == 0 and all(not new & ~old for old, new in pairwise(states))


def test_selftest_passes_across_the_range_and_energises_no_relay(dragged):
    def scenario(rig):
        began_ns = rig.now_ns
        status, output, errors = until_restarted(rig, "selftest")
        assert (status, errors) == (0, ""), output + errors
        assert only_releases(rig, began_ns)
        return [line.split() for line in output.splitlines()[1:]]

    rows = forked(dragged, scenario)
    assert [row[-1] for row in rows] == ["pass"] * 10
    assert [row[4] for row in rows[:8]] == ["cw", "ccw"] * 4
    assert (float(rows[0][1]), round(float(rows[-1][1]))) == (10, round(125e6 / 28))


def test_unlock_lifts_the_write_lock_for_good_and_energises_no_relay(dragged):
    def scenario(rig):
        began_ns = rig.now_ns
        assert until_restarted(rig, "unlock") == (0, "The write lock is lifted.\n", "")
        assert only_releases(rig, began_ns)
        wait_until_running(rig)
        return rig.get("serial.write_lock")

    assert forked(dragged, scenario) == 0


def test_with_a_sensor_on_the_jumpers_neither_test_signal_drives_against_it():
    """The emulator raises an error if the chip drives a wire that the sensor is on."""
    board = pico(console=True, jumpers={21: 2, 16: 3}, sensor=True)
    rig = running_pico({"input.gate_ms": 10}, 1000, board)
    rig.run(0.05)
    assert rig.hz() == pytest.approx(1000)
    status, output, errors = until_restarted(rig, "selftest")
    assert (status, output) == (1, "")
    assert "drives GP2, GP3, GP16, such as an isolator's output" in errors
