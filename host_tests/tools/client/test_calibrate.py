"""`utach calibrate`, on the simulated board."""

import re
import signal

import numpy as np
import pytest

from host_tests.rigs.adapter import Adapter
from host_tests.rigs.bench import INDEX
from host_tests.rigs.command_line import run, succeeds
from utach_tools.virtual.wiring import steady

FAST = {"serial.baud": 115200}
CT03 = {**FAST, "profile": "ct03"}  # 10 A is 1.5 V above 1.65 V


def calibrate(*options):
    return ("calibrate", *options, "--baud", 115200, *Adapter.OPTIONS)


class Bench(Adapter):
    def __init__(self, monkeypatch, settings, hz=0, volts=1.65):
        super().__init__(monkeypatch, settings, hz)
        self.rig.wiring.voltages[1] = steady(volts)
        self.rig.run(0.05)
        self.keep_running()

    def setting(self, key):
        return self.rig.board.unit.settings.values[INDEX[key]]

    def refuses(self, *options):
        before = list(self.rig.board.unit.settings.values)
        outcome = run(*calibrate(*options))
        assert outcome.status == 1 and list(self.rig.board.unit.settings.values) == before
        return outcome.err.splitlines()[-1]


def test_a_clock_that_is_23_ppm_fast_is_trimmed_whatever_the_trim_was(monkeypatch):
    bench = Bench(monkeypatch, {**FAST, "input.clock_trim_ppm": -40}, hz=1000 * (1 - 23e-6))
    outcome = run(*calibrate("--hz", 1000))
    assert outcome.out.endswith("Stored.\n")
    assert re.search(r"Measuring for 5 s.*25 %.*100 %", outcome.err, re.DOTALL)
    bench.rig.board.power_cycle()
    assert bench.setting("input.clock_trim_ppm") == pytest.approx(2300, abs=10)


def test_a_slow_reference_is_measured_for_40_periods_and_ctrl_c_changes_nothing(monkeypatch):
    bench = Bench(monkeypatch, FAST, hz=1)
    bench.keep_running(lambda: bench.rig.now_ns > 1e9 and signal.raise_signal(signal.SIGINT))
    outcome = run(*calibrate("--hz", 1))
    assert "Measuring for 45 s" in outcome.err and "interrupted" in outcome.err
    assert outcome.status == 1 and not bench.writes


@pytest.mark.parametrize(
    ("settings", "hz", "cause"),
    [
        ({}, 0, "no signal"),
        ({}, 500, "reads 500 Hz"),
        ({}, 1000.6, "than a crystal can be off"),
        ({"profile": "ct03"}, 1000, "--zero and --amps"),
        ({"serial.write_lock": True}, 1000, "locked"),
    ],
)
def test_a_frequency_that_would_give_a_wrong_trim_is_refused(monkeypatch, settings, hz, cause):
    assert cause in Bench(monkeypatch, {**FAST, **settings}, hz).refuses("--hz", 1000)


@pytest.mark.parametrize(
    ("ppm_at", "cause"),
    [
        (lambda time_s: 5 * time_s, "drifted by"),
        (lambda time_s: 8 * np.sin(9 * time_s), "measure for longer with --seconds"),
    ],
)
def test_a_source_that_wanders_is_refused(monkeypatch, ppm_at, cause):
    bench = Bench(monkeypatch, FAST, hz=1000)
    rig = bench.rig
    bench.keep_running(lambda: rig.turn(1000 + ppm_at(rig.now_ns / 1e9) / 1000))
    assert cause in bench.refuses("--hz", 1000)


def test_the_sine_input_is_refused(monkeypatch):
    bench = Bench(monkeypatch, {**FAST, "input.mode": "sine"})
    bench.rig.wiring.voltages[0] = lambda times_s: 1.65 + np.sin(2 * np.pi * 1000 * times_s)
    bench.rig.run(0.2)
    assert "use a square wave" in bench.refuses("--hz", 1000)


def test_zero_and_a_known_current_make_the_unit_read_true(monkeypatch):
    """The transducer gives 1.68 V and 0.143 V/A."""
    bench = Bench(monkeypatch, CT03, volts=1.68)
    succeeds(*calibrate("--zero"))
    bench.rig.wiring.voltages[1] = steady(1.68 + 0.143 * 7)
    succeeds(*calibrate("--amps", 7))
    assert bench.setting("current.zero_v") == pytest.approx(16_800, abs=30)
    assert bench.setting("current.rated_v") == pytest.approx(31_100, abs=60)
    assert bench.rig.live().amperes == pytest.approx(7, abs=0.01)


def test_a_zero_that_a_one_way_unit_hides_is_found_but_not_in_a_dry_run(monkeypatch):
    bench = Bench(monkeypatch, {**CT03, "current.bidirectional": False}, volts=1.61)
    assert "hides its error" in bench.refuses("--zero", "--dry-run")
    assert not bench.writes
    succeeds(*calibrate("--zero"))
    assert bench.setting("current.zero_v") == pytest.approx(16_100, abs=30)
    assert bench.setting("current.bidirectional") == bench.setting("analog.low") == 0


@pytest.mark.parametrize(
    ("volts", "options", "cause"),
    [
        (1.95, ("--zero",), "too far from 0 A"),
        (2.85, ("--amps", -8), "its direction"),
        (1.80, ("--amps", 1), "use 5 to 10 A"),
        (3.40, ("--amps", 10), "cut off|transducer failed"),
        (0.00, ("--zero",), "cut off|transducer failed"),
    ],
)
def test_a_current_that_would_give_a_wrong_trim_is_refused(monkeypatch, volts, options, cause):
    assert re.search(cause, Bench(monkeypatch, CT03, volts=volts).refuses(*options))


def test_mains_hum_is_not_taken_for_an_offset(monkeypatch):
    bench = Bench(monkeypatch, CT03)
    bench.rig.wiring.voltages[1] = lambda times_s: 1.65 + 0.05 * np.sin(2 * np.pi * 50 * times_s)
    assert "uncertain by" in bench.refuses("--zero")
