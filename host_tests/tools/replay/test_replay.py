"""`utach replay`: what the unit reads from recordings, made here or real."""

import csv
import io
import re
from unittest.mock import Mock
from xml.etree import ElementTree

import numpy as np
import pytest

from host_tests.rigs.captures import capture
from host_tests.rigs.command_line import fails, run, succeeds
from host_tests.rigs.recordings import quadrature, write_sigrok, write_vcd


def replay(*arguments):
    return succeeds("replay", *arguments).splitlines()


def rows_of(*arguments):
    return {float(row["time_s"]): row for row in csv.DictReader(replay(*arguments))}


def last(rows):
    return rows[max(rows)]


@pytest.mark.parametrize(("write", "name"), [(write_sigrok, "a.sr"), (write_vcd, "a.vcd")])
def test_a_shaft_that_turns_there_and_further_back_is_followed(tmp_path, write, name):
    # At 1000 samples a second, 20 cycles of 20 samples, then 30 of 16 the other way.
    samples = np.concatenate([quadrature(20, 20), quadrature(30, 16)[::-1], [0] * 5])
    (tmp_path / "unit.toml").write_text("[input]\npulses_per_rev = 4\n")
    options = "--a", "A", "--b", "B", "--every-ms", 100, "--config", tmp_path / "unit.toml"
    lines = replay(write(tmp_path / name, samples), *options)
    assert lines[0] == "time_s,frequency_hz,rpm,direction,pulses,position,relays"
    assert lines[4] == "0.400000,50,750,cw,20,20,0000100"
    assert lines[9] == "0.885000,62.5,937.5,ccw,50,-10,0000110"
    assert len(lines) == 10


@pytest.mark.parametrize(("write", "name"), [(write_sigrok, "a.sr"), (write_vcd, "a.vcd")])
def test_a_channel_that_starts_high_has_no_pulse_there(tmp_path, write, name):
    rows = rows_of(write(tmp_path / name, [1] * 15 + ([0] * 10 + [1] * 10) * 4), "--a", "A")
    assert [row["pulses"] for row in rows.values()] == list("0011223344")
    assert {row["frequency_hz"] for row in rows.values()} == {"0", "50"}


def test_an_end_that_falls_on_a_row_gives_that_row_once(tmp_path):
    lines = replay(write_sigrok(tmp_path / "a.sr", [0] * 20), "--a", "A")
    assert [line[:8] for line in lines[1:]] == ["0.010000", "0.020000"]


def test_a_pulse_filter_can_be_tried_on_a_noisy_recording(tmp_path):
    noisy = write_sigrok(tmp_path / "a.sr", ([0] * 5 + [1] + [0] * 4 + [1] * 10) * 10)
    (tmp_path / "unit.toml").write_text("[input]\nmin_pulse_us = 2000\n")
    assert last(rows_of(noisy, "--a", "A"))["pulses"] == "20"
    filtered = last(rows_of(noisy, "--a", "A", "--config", tmp_path / "unit.toml"))
    assert (filtered["pulses"], filtered["frequency_hz"]) == ("10", "50")


def test_settings_that_ignore_the_square_input_are_refused(tmp_path):
    (tmp_path / "unit.toml").write_text('profile = "ct03"\n')
    recording = write_sigrok(tmp_path / "a.sr", [0, 1])
    options = "--a", "A", "--config", tmp_path / "unit.toml"
    assert "square input" in fails("replay", recording, *options, silently=True)


@pytest.mark.parametrize(
    "options",
    [
        *("--every-ms 0", "--every-ms -5", "--every-ms nan", "--samplerate fast", "--b A"),
        *("--from 2 --to 1", "--to inf", "--gain 2", "--plot a.txt"),
    ],
)
def test_options_that_make_no_sense_are_wrong_usage(tmp_path, options):
    recording = write_sigrok(tmp_path / "a.sr", [0, 1])
    fails("replay", recording, "--a", "A", *options.split(), status=2, silently=True)


@pytest.fixture
def speeding_up(tmp_path):
    """50 Hz from -0.2 s on, and 62.5 Hz from 0.2 to 0.52 s."""
    times_ms = [*range(-200, 200, 10), *range(200, 521, 8)]
    rows = (f"{time_ms},{1 - n % 2}\n" for n, time_ms in enumerate(times_ms))
    (tmp_path / "a.csv").write_text("Time [ms],A\n" + "".join(rows))
    return tmp_path / "a.csv", "--a", "A"


def test_the_unit_powers_up_at_the_start_of_a_stretch_and_times_stay_the_file_s(speeding_up):
    assert list(rows_of(*speeding_up, "--every-ms", 150)) == [-0.15, 0, 0.15, 0.3, 0.45, 0.52]
    rows = rows_of(*speeding_up, "--from", 0.005, "--to", 0.175)
    assert (min(rows), max(rows)) == (0.01, 0.175)
    assert (rows[0.01]["pulses"], rows[0.01]["frequency_hz"]) == ("0", "0")
    assert (last(rows)["pulses"], last(rows)["frequency_hz"]) == ("8", "50")
    assert "from -0.200000 to 0.520000 s" in fails("replay", *speeding_up, "--from", 1)


def test_detail_adds_columns_and_changes_none(tmp_path):
    samples = ([0] * 10 + [1] * 10) * 40 + [0] * 200
    samples[204] = 1
    samples[410:420] = [0] * 10
    (tmp_path / "unit.toml").write_text('[input]\nloss_above = "60%"\n')
    options = (
        write_sigrok(tmp_path / "a.sr", samples),
        "--a",
        "A",
        "--config",
        tmp_path / "unit.toml",
    )
    lines = replay(*options, "--detail")
    assert [line.rsplit(",", 5)[0] for line in lines] == replay(*options)
    assert lines[0].endswith(",relays,fast_hz,analog_ma,faults,stray,missed")
    assert lines[70].endswith(",50,12.003,,1,1")  # code 2048 of 4095, for 24 mA
    assert lines[-1].endswith(",signal lost,1,1")


def test_only_a_terminal_gets_progress_and_a_summary(speeding_up, monkeypatch):
    plain = run("replay", *speeding_up)
    assert not plain.err

    streams = io.StringIO(), Mock(wraps=io.StringIO(), isatty=lambda: True, encoding="utf-8")
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr("host_tests.rigs.command_line.io", Mock(StringIO=iter(streams).__next__))
    shown = run("replay", *speeding_up)
    assert shown.out == plain.out
    assert "Reading" in shown.err and "Playing" in shown.err
    assert re.search(r"J6 \(≥ 115 %\)\n +0\.2\d\d s  energised  at 62.5 Hz\n", shown.err)
    assert shown.err.endswith("Never energised: J1, J2, J3, J4, J7.\n")


def test_the_plot_is_a_png_or_an_svg_that_may_take_the_place_of_the_rows(speeding_up, tmp_path):
    assert replay(*speeding_up, "--plot", tmp_path / "a.png") == replay(*speeding_up)
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    svg = succeeds("replay", *speeding_up, "--plot", "-")
    assert ElementTree.fromstring(svg).tag.endswith("svg")
    assert "J6  57.5" in svg and "Speed (Hz)" in svg
    nowhere = tmp_path / "absent/a.png"
    assert "cannot write" in fails("replay", *speeding_up, "--plot", nowhere, silently=True)


def test_a_real_1_mhz_generator_reads_within_3_hz():
    rows = rows_of(capture("1mhz_clock_1channels.sr"), "--a", "1")
    settled = [float(row["frequency_hz"]) for time_s, row in rows.items() if time_s >= 0.1]
    assert settled == pytest.approx([999_846] * 91, abs=3)
    assert int(last(rows)["pulses"]) == pytest.approx(999_846, abs=1)


def test_a_real_mouse_is_followed_left_and_right():
    rows = rows_of(capture("avago_adns_2051_move_mouse_left_right.sr"), "--a", "XA", "--b", "XB")
    ways = [rows[time_s]["direction"] for time_s in (0.5, 1.0, 1.45, 1.95, 2.4, 2.8)]
    assert ways == ["cw", "ccw"] * 3
    assert last(rows)["pulses"] == "260"
    assert int(last(rows)["position"]) == pytest.approx(7, abs=1)


def test_real_cnc_steps_read_through_their_ramps_and_stops():
    rows = rows_of(capture("grbl_cnc_1.sr"), "--a", "STEP (Y axis)")
    cruising = [float(rows[time_s]["frequency_hz"]) for time_s in (7.0, 7.5, 44.14)]
    assert cruising == pytest.approx([4004.3] * 3, abs=0.1)
    assert rows[25.0]["frequency_hz"] == "0"
    assert last(rows)["pulses"] == "10508"


def test_a_real_recording_without_a_rate_says_how_to_give_it():
    recording = capture("smoothieware_snippet_no_samplerate.sr")
    assert "no sample rate: give it with --samplerate" in fails("replay", recording, "--a", 3)
    assert max(rows_of(recording, "--a", 3, "--samplerate", "8MHz")) == 2**20 / 8e6
