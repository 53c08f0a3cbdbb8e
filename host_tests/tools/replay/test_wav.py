"""Sound files, written by the standard library, and the sine input that they feed."""

import csv
import wave

import numpy as np
import pytest

from host_tests.rigs.command_line import fails, run


def write_wav(path, channels, width=2, rate_hz=8000):
    full = np.rint(np.transpose(channels) * (2 ** (8 * width - 1) - 1)) + 128 * (width == 1)
    as_bytes = np.ascontiguousarray(full, "<i4").view(np.uint8).reshape(-1, 4)[:, :width]
    with wave.open(str(path), "wb") as file:
        file.setparams((len(channels), width, rate_hz, 0, "NONE", ""))
        file.writeframes(as_bytes.tobytes())
    return path


def two_tones(path, width=2):
    """A faint 100 Hz off centre on the left, and a loud 250 Hz on the right."""
    turns = 2 * np.pi * np.arange(1600) / 8000
    return write_wav(path, [0.4 + 0.05 * np.sin(100 * turns), 0.9 * np.sin(250 * turns)], width)


def played(*arguments):
    outcome = run("replay", *arguments)
    assert outcome.status == 0, outcome.err
    return list(csv.DictReader(outcome.out.splitlines()))[-1], outcome.err


@pytest.mark.parametrize("width", [1, 2, 3, 4])
def test_a_channel_of_any_depth_can_feed_the_square_input(tmp_path, width):
    row, _ = played(two_tones(tmp_path / "a.wav", width), "--a", "right")
    assert (float(row["frequency_hz"]), row["pulses"]) == (pytest.approx(250), "50")


def test_a_faint_sine_is_centred_and_scaled_unless_gain_and_offset_are_given(tmp_path):
    path = two_tones(tmp_path / "a.wav")
    row, notes = played(path, "--sine", 0)
    assert float(row["frequency_hz"]) == pytest.approx(100, rel=1e-3)
    assert "0.15 to 3.15 V (--gain 30" in notes
    row, notes = played(path, "--sine", 0, "--gain", 0.5, "--offset", 3.1)
    assert row["frequency_hz"] == "0"
    assert "clips" in notes


def test_a_sine_and_a_square_together_choose_mode_both(tmp_path):
    row, _ = played(two_tones(tmp_path / "a.wav"), "--sine", 1, "--a", 1)
    assert (float(row["frequency_hz"]), row["pulses"]) == (pytest.approx(250), "50")


def test_a_bad_sound_file_or_channel_is_named(tmp_path):
    path = two_tones(tmp_path / "a.wav")
    assert "give one of '0', '1'" in fails("replay", path, "--sine", 2, silently=True)
    path.write_bytes(path.read_bytes()[:20] + b"\x77\x77" + path.read_bytes()[22:])
    assert "export it again, as PCM" in fails("replay", path, "--sine", 0, silently=True)
