"""Logging through losses."""

import errno
import random
import signal
import sys

import pytest

from host_tests.rigs.adapter import Adapter, rows_of
from host_tests.rigs.bench import sealed, write_request
from host_tests.rigs.command_line import fails, run, succeeds
from utach_tools.client import table

START, STOP = write_request(0x29, [1]), write_request(0x29, [0])


@pytest.fixture
def out(tmp_path):
    return tmp_path / "log.csv"


def command(out, *more):
    return ("log", "--out", out, "--seconds", 60, *more, *Adapter.OPTIONS)


def frame(millihertz):
    return sealed(bytes((1, 2, 0, 4, 3)) + millihertz.to_bytes(3))


def streaming(monkeypatch, script):
    """While the stream is on, each read takes the script's next bytes. At its end comes Ctrl-C."""
    adapter = Adapter(monkeypatch, {"input.pulses_per_rev": 120})
    read = adapter.read

    def scripted(size):
        if adapter.plugged and not adapter.heard and adapter.requests[-1:] == [START]:
            data = next(script, None)
            if data is None:
                signal.raise_signal(signal.SIGINT)
            adapter.heard = data or b""
        return read(size)

    adapter.read = scripted
    return adapter


def test_a_file_is_replaced_only_when_asked_and_only_if_the_unit_answers(monkeypatch, out):
    adapter = Adapter(monkeypatch)
    out.write_text("mine")
    assert "--overwrite" in fails(*command(out))
    adapter.plugged = False
    fails(*command(out, "--overwrite"))
    assert out.read_text() == "mine"
    adapter.plugged = True
    succeeds(*command(out, "--overwrite"), "--seconds", 0)
    assert len(rows_of(out)) == 1


def test_an_unplugged_adapter_leaves_one_gap_row_and_each_row_is_flushed(monkeypatch, out):
    adapter = Adapter(monkeypatch)
    tries = []

    def check_plug():
        """Out from the second row on the disk, for three tries; Ctrl-C at the fifth row."""
        rows = len(rows_of(out)) if out.exists() else 0
        if rows >= 2 and len(tries) < 3:
            tries.append(rows)
            raise OSError(errno.EIO, "Input/output error")
        if rows == 4:
            signal.raise_signal(signal.SIGINT)

    adapter._check_plug = check_plug
    succeeds(*command(out, "--every-ms", 1))
    rows = rows_of(out)
    assert [row["relays"] for row in rows] == ["0000100"] * 2 + [""] + ["0000100"] * 2
    assert rows[2]["note"] == "gap: lost the port adapter"


def test_half_a_minute_of_numbered_frames_is_logged_whole_in_constant_memory(monkeypatch, out):
    count = 30 * 1024
    data = b"".join(map(frame, range(count)))
    blocks = []

    def script():
        chance, at = random.Random(1), 0
        while at < len(data):
            size = chance.randint(1, 700)
            yield data[at : at + size]
            at += size
            blocks.append(sys.getallocatedblocks())

    streaming(monkeypatch, script())
    succeeds(*command(out, "--stream"))
    rows = rows_of(out)
    assert [row["frequency_hz"] for row in rows] == [f"{n / 1000:g}" for n in range(count)]
    assert float(rows[-1]["rpm"]) == pytest.approx((count - 1) / 1000 * 60 / 120)
    times = [float(row["time_s"]) for row in rows]
    assert times == sorted(times)
    assert blocks[-1] - blocks[len(blocks) // 10] < count / 10  # one object a frame would be 9/10


def test_damage_and_silence_are_marked_and_the_stream_is_started_again(monkeypatch, out):
    def script():
        yield frame(1000) + frame(2000)[:6] + frame(3000)
        while adapter.requests.count(START) < 2:
            yield b""
        yield frame(4000)

    adapter = streaming(monkeypatch, script())
    succeeds(*command(out, "--stream"))
    assert [row["frequency_hz"] or row["note"] for row in rows_of(out)] == [
        "1",
        "gap: damaged bytes",
        "3",
        "gap: the stream fell silent",
        "4",
    ]


def test_a_full_disk_still_stops_the_stream_however_often_that_must_be_asked(monkeypatch, out):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(table.Table, "add", full)
    adapter = streaming(monkeypatch, iter([frame(1)]))
    adapter.tamper = lambda request, reply: b"" if 0 < adapter.requests.count(STOP) < 5 else reply
    assert "No space left" in fails(*command(out, "--stream"))
    assert adapter.requests.count(STOP) == 5 and adapter.rig.read(0x29) == [0]


def test_a_stream_that_cannot_be_stopped_is_an_error_and_the_rows_are_kept(monkeypatch, out):
    adapter = streaming(monkeypatch, iter([frame(1000)]))
    adapter.tamper = lambda request, reply: b"" if request == STOP else reply
    outcome = run(*command(out, "--stream"))
    assert outcome.status == 1 and "may still be streaming" in outcome.err
    assert len(rows_of(out)) == 1


def test_a_locked_unit_is_not_asked_to_stream(monkeypatch, out):
    adapter = Adapter(monkeypatch, {"serial.write_lock": True})
    assert "locked unit does not stream" in fails(*command(out, "--stream"))
    assert not adapter.writes


def restart_at(adapter, time_s):
    def script():
        if adapter.rig.now_ns > time_s * 1e9 and not adapter.rig.board.resets:
            adapter.rig.board.power_cycle()

    adapter.keep_running(script)


def test_u6_a_restart_at_half_a_hertz_gives_empty_values_and_its_cause(monkeypatch, out):
    adapter = Adapter(monkeypatch, {"input.ride_through": False, "input.rated_hz": 0.5}, hz=0.5)
    restart_at(adapter, 6)
    succeeds(*command(out, "--every-ms", 500), "--seconds", 10)
    rows = rows_of(out)
    restarts = [number for number, row in enumerate(rows) if "restarted" in row["note"]]
    assert len(restarts) == 1
    before, after = rows[restarts[0] - 1 : restarts[0] + 1]
    assert after["note"] == "unit restarted (power-up); speed not yet known"
    assert [after[name] for name in ("frequency_hz", "rpm", "direction", "percent")] == [""] * 4
    assert after["relays"] == "0000000"
    assert before["frequency_hz"] and rows[-1]["frequency_hz"]
    known = [float(row["frequency_hz"]) for row in rows if row["frequency_hz"]]
    assert known == pytest.approx([0.5] * len(known), rel=1e-3)


def test_a_restart_is_noted_even_if_the_speed_is_known_again_by_the_next_poll(monkeypatch, out):
    restart_at(Adapter(monkeypatch), 4)
    succeeds(*command(out, "--every-ms", 8000), "--seconds", 9)
    assert [row["note"] for row in rows_of(out)] == ["", "unit restarted (power-up)"]


def test_a_dash_is_standard_output_with_the_columns_of_release_0_1(monkeypatch, tmp_path):
    Adapter(monkeypatch)
    monkeypatch.chdir(tmp_path)
    header, row = succeeds(*command("-"), "--seconds", 0).splitlines()
    assert header == (
        "timestamp,time_s,frequency_hz,rpm,direction,pulses,position,relays,percent,current_a,note"
    )
    assert float(row.split(",")[2]) == pytest.approx(50)
    assert not list(tmp_path.iterdir())


def test_detail_adds_the_rate_in_the_owner_s_unit(monkeypatch, out):
    Adapter(monkeypatch, {"scale.pulses_per_unit": 20, "scale.unit": "L", "scale.per": "min"})
    succeeds(*command(out, "--detail"), "--seconds", 0)
    (row,) = rows_of(out)
    assert float(row["rate"]) == pytest.approx(50 / 20 * 60)
    assert float(row["total"]) == pytest.approx(int(row["pulses"]) / 20, abs=0.051)


@pytest.mark.parametrize(
    "resave",
    [
        lambda data: data,
        lambda data: data[:-9],
        lambda data: b"\xef\xbb\xbf" + data.replace(b"\n", b"\r\n"),
    ],
    ids=["whole", "cut by a power failure", "saved by a spreadsheet"],
)
def test_append_makes_or_continues_a_log_under_one_header(monkeypatch, out, resave):
    Adapter(monkeypatch)
    succeeds(*command(out, "--append"), "--seconds", 0)
    earlier = resave(out.read_bytes())
    out.write_bytes(earlier)
    succeeds(*command(out, "--append"), "--seconds", 0)
    _, added = rows_of(out)
    assert out.read_bytes().startswith(earlier)
    assert (added["relays"], added["note"]) == ("0000100", "log resumed")


def test_append_leaves_a_file_with_other_columns_alone(monkeypatch, out):
    adapter = Adapter(monkeypatch)
    succeeds(*command(out), "--seconds", 0)
    earlier = out.read_bytes()
    assert "does not begin with this log's columns" in fails(*command(out, "--append", "--stream"))
    fails(*command(out, "--append", "--overwrite"), status=2)
    assert out.read_bytes() == earlier and not adapter.writes
