"""CSV as instruments and spreadsheets write it, and whatever sigrok-cli exports."""

import random
import shutil
import subprocess
from contextlib import suppress

import numpy as np
import pytest

from host_tests.rigs.command_line import fails, run
from host_tests.rigs.recordings import quadrature
from utach_tools.errors import UtachError
from utach_tools.replay import recording
from utach_tools.replay.load import load_recording
from utach_tools.replay.recording import Request

MS = 1_000_000
LEVELS = [0, 1, 1, 0, 1, 1]  # a millisecond apart, from 0.5 s on
EDGES = [501 * MS, 503 * MS, 504 * MS]


def rows(form):
    return "".join(
        form.format(n=n, s=(500 + n) / 1000, ms=500 + n, high=level, low=1 - level, v=3.3 * level)
        + "\n"
        for n, level in enumerate(LEVELS)
    )


def saved(tmp_path, text, encoding="utf-8"):
    (tmp_path / "a.csv").write_bytes(text.encode(encoding))
    return tmp_path / "a.csv"


def edges(path, name, **request):
    """In the file's time."""
    loaded = load_recording(path, Request([name], **request))
    return [loaded.start_ns + time_ns for time_ns in loaded.channels[0]]


SALEAE = "Time [s],Channel 0,Channel 1\n" + rows("{s:.9f},{low},{high}")
FORMS = {
    "Logic 1": ("Time[s], Channel 0, Channel 1\n" + rows("{s:.15f}, {low}, {high}"), "channel 1"),
    "Logic 2": (SALEAE, "1"),
    "Logic 1, mixed": (
        "Time [s],Channel 0-Analog, Time[s], Channel 1\n"
        "0.5,1.2, 0.5, 0\n0.6,1.3, 0.501, 1\n0.7,1.4, 0.503, 0\n0.8,1.5, 0.504, 1\n0.9,1.6,,\n",
        "Channel 1",
    ),
    "no header": (rows("{s},{high},{low}"), "0"),
    "title but no header": ("Run 7\n\n" + rows("{s},{low},{high}"), "1"),
    "names by place": ("t,crank,cam\n" + rows("{s},{low},{high}"), "1"),
    "time last": ("A,Time (ms)\n" + rows("{high},{ms}"), "A"),
    "index first": (",time_ms,A\n" + rows("{n},{ms},{high}"), "A"),
    "unit in the name": ("ElapsedMillisecs,A\n" + rows("{ms}.0,{high}"), "A"),
    "German": ("Zeit [s];Drehzahl\n" + rows("{s};{high}").replace(".", ","), "Drehzahl"),
    "quoted commas": ('"Time","A"\n' + rows('"{s}","{high}"').replace(".", ","), "A"),
    "tabs": ("sep=\t\nTime\tA\n" + rows("{s:E}\t{high}") + "\t\n\n", "A"),
    "spaces": ("# time A\n" + rows("  {s:<8}   {high}"), "A"),
    "colons": ("Time:A\n" + rows("{s}:{high}"), "A"),
    "words": ("Time,A\n" + rows("{s},{high}!").replace("0!", "FALSE").replace("1!", "TRUE"), "A"),
    "notes": ("Time,Note,A\n" + rows('{s},"run 1, cold",{high}'), "A"),
    "Keysight": ("x-axis,1,2\nsecond,Volt,Volt\n+4.9E-01,,\n" + rows("{s:+E},{v:+E},{low}"), "1"),
    "PicoScope": (
        "Time;Channel A\n(ms);(V)\n\n" + rows("{ms},00;{v}").replace(".", ","),
        "Channel A",
    ),
    "Tektronix MSO": ("Model,MSO54\nRecord Length,6\n,\nTIME,CH1\n" + rows("{s:e},{v}"), "CH1"),
    "Tektronix TDS": ("Record Length,6.0e+00,," + rows(",,,{s:12f},{v:9f},")[3:], "0"),
    "Rigol": ("X,CH1,Start,Increment,\nSequence,Volt,5e-01,1e-03\n" + rows("{n},{v},"), "CH1"),
    "Rigol DHO": ("CH1V,t0 =5.0e-01, tInc = 1.0e-03,\n" + rows("{v},,"), "CH1V"),
    "WaveForms": ("#Device: x\n\nTime (s),Channel 1 (V)\n" + rows("{s},{v}"), "Channel 1"),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_edges(tmp_path, form):
    text, name = FORMS[form]
    assert edges(saved(tmp_path, text), name) == EDGES


@pytest.mark.parametrize("newline", ["\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_every_encoding_gives_the_same_edges(tmp_path, encoding, newline):
    text = "Time [µs],Zähler\n" + rows("{ms}000,{high}")
    assert edges(saved(tmp_path, text.replace("\n", newline), encoding), "Zähler") == EDGES


@pytest.mark.parametrize("row", ["3.3,{high}", "0,3.3,{high}"])
def test_sigrok_s_columns_are_told_apart_without_labels_or_times(tmp_path, row):
    path = saved(tmp_path, "; Channels (2/9): V, A\nMETA samplerate: 1000\n" + rows(row))
    assert edges(path, "A") == [1 * MS, 3 * MS, 4 * MS]


def test_times_of_day_count_from_the_first_row(tmp_path):
    path = saved(tmp_path, "Time [s],A\n" + rows("2024-03-04T23:59:59.{ms}000000+01:00,{high}"))
    assert edges(path, "A") == pytest.approx([1 * MS, 3 * MS, 4 * MS], abs=500)


@pytest.mark.parametrize(
    ("text", "first_ms"),
    [("A,X\n" + rows("{high},{low}"), 0), ("Sample,A\n" + rows("{ms},{high}"), 500)],
)
def test_counted_samples_need_their_rate(tmp_path, text, first_ms):
    path = saved(tmp_path, text)
    assert "--samplerate" in fails("replay", path, "--a", "A", silently=True)
    assert edges(path, "A", samplerate_hz=1000) == [(first_ms + n) * MS for n in (1, 3, 4)]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (SALEAE + "0.4,0,0\n", "earlier than the one before in line 8"),
        (SALEAE + "0.6,0,oops\n", "'oops' in line 8"),
        (SALEAE.replace("0,1,0", "0,1,#N/A", 1), "'#N/A' in line 2"),
        (SALEAE + "#DIV/0!,0,1\n", "'#DIV/0!' in line 8"),
        ("Time, D1\n" + rows("{s} s, {high}"), "'0.5 s' as a time in line 2"),
        (SALEAE + "0.6,0,nan\n", "'nan' in line 8"),
        (SALEAE + "0.6,0\n", "'0.6,0' in line 8"),
        (SALEAE + "0,6,0,1\n", "'0,6,0,1' in line 8"),
        (SALEAE + ",0,1\n", "no usable time in line 8"),
        (SALEAE + "0.6,0,0\n0.6,0,1\n", "second change at one time in line 9"),
        (SALEAE + "90000,0,0\n", "lasts over 24 hours"),
        (SALEAE.replace(".", ","), "another separator"),
        (SALEAE.replace("[s]", "[d]"), "'[d]', a unit"),
        (SALEAE.replace("Channel 1", "cam 2"), "give one of 'Channel 0', 'cam 2'"),
        ("Time[s], D1 Data[Hex]\n" + rows("{s}, {n}"), "a column for each bit"),
        ("Time [s],Channel 1\n", "no rows of numbers"),
    ],
    ids=lambda text: text[-20:],
)
def test_what_could_be_misread_is_refused_with_its_cause(tmp_path, text, cause):
    assert cause in fails("replay", saved(tmp_path, text), "--a", "1", silently=True)


@pytest.mark.parametrize("form", FORMS)
def test_a_file_cut_or_damaged_anywhere_never_gives_a_traceback(tmp_path, form):
    text, name = FORMS[form]
    chance = random.Random(1)
    for at in range(0, len(text), 5):
        for changed in (text[:at], text[:at] + chance.choice('\n,;" e9-#') + text[at + 1 :]):
            with suppress(UtachError):
                found = edges(saved(tmp_path, changed), name)
                assert found == sorted(found)


def test_rows_are_followed_and_numbered_through_a_long_file(tmp_path, monkeypatch):
    text = "".join(f"{n / 1000:.9f},{n // 1000 % 2}\n" for n in range(50_000))
    monkeypatch.setattr(recording, "MOST_TRANSITIONS", 200)  # equal samples take no room
    assert edges(saved(tmp_path, text), "0") == [n * 1000 * MS for n in range(1, 50)]
    assert "line 50001" in fails("replay", saved(tmp_path, text + "1,1\n"), "--a", 0)
    monkeypatch.setattr(recording, "MOST_TRANSITIONS", 50)
    assert "over 50 samples" in fails("replay", saved(tmp_path, text), "--a", 0)


def test_noisy_volts_with_a_spike_give_one_edge_for_each_slope(tmp_path):
    times_s = np.arange(5000) / 10_000
    volts = 12 + np.clip(40 * np.sin(2 * np.pi * 20 * times_s - 1), -12, 12)
    volts += np.random.default_rng(1).normal(0, 0.8, len(volts))
    volts[200] = 70
    path = saved(tmp_path, "".join(f"{t},{v}\n" for t, v in zip(times_s, volts, strict=True)))
    true_ms = 1000 * (1 / np.pi + np.arange(20)) / 40
    assert edges(path, "0") == pytest.approx(true_ms * MS, abs=MS)
    assert "counts as high above 1" in run("replay", path, "--a", 0).err
    assert edges(path, "0", threshold=50) == pytest.approx([20 * MS] * 2, abs=MS / 10)


needs_sigrok = pytest.mark.skipif(not shutil.which("sigrok-cli"), reason="apt install sigrok-cli")


def sigrok_cli(path, arguments):
    path.write_bytes(subprocess.check_output(["sigrok-cli", *arguments.split()], timeout=60))
    return path


@needs_sigrok
@pytest.mark.parametrize(
    "output",
    [
        "vcd",
        "csv",
        "csv:time=true",
        "csv:label=channel",
        "csv:time=true:dedup=true:label=channel",
        "csv:label=off:value=;",
    ],
)
def test_what_sigrok_cli_exports_keeps_the_true_period(tmp_path, output):
    raw, source = tmp_path / "a.bin", tmp_path / "a.sr"
    raw.write_bytes(bytes(map(int, quadrature(50, 24))))
    sigrok_cli(
        tmp_path / "log", f"-i {raw} -I binary:numchannels=2:samplerate=24000000 -o {source}"
    )
    exported = sigrok_cli(tmp_path / "exported", f"-i {source} -O {output}")
    assert np.diff(edges(exported, "1")) == pytest.approx([500] * 98, abs=1)


@needs_sigrok
def test_the_demo_driver_s_analog_lines_and_channels_are_read(tmp_path):
    """Its A1 is a sine of 20 samples a period, and 10 V."""
    demo = "-d demo --samples 100 --config samplerate=1MHz -C"
    subprocess.run(["sigrok-cli", *f"{demo} D0,A1 -o {tmp_path}/a.sr".split()], check=True)
    mixed = sigrok_cli(tmp_path / "a.vcd", f"{demo} D0,A1 -O vcd")
    assert edges(mixed, "D0") == edges(tmp_path / "a.sr", "D0")
    table = sigrok_cli(tmp_path / "a.csv", f"{demo} A1 -O csv")
    for path in (table, tmp_path / "a.sr"):
        sine = load_recording(path, Request(sine="A1")).sine
        assert sine.values == pytest.approx(10 * np.sin(sine.times_ns * np.pi / 1e4), abs=1e-4)
    only_analog = sigrok_cli(tmp_path / "b.vcd", f"{demo} A1 -O vcd")
    assert "no logic channel" in fails("replay", only_analog, "--a", "A1")
