"""Each bench command against one `utach sim`, a separate process, in every profile."""

import json
import os
import signal
import sys
import threading
import time
from datetime import datetime
from unittest.mock import patch

import pytest
import serial

from host_tests.rigs import sim_process
from host_tests.rigs.adapter import rows_of
from host_tests.rigs.bench import read_request, sealed, write_request
from host_tests.rigs.command_line import fails, succeeds

HZ, AMPS, TEETH = 1234.5, 8.5, 30
PROFILES = ("f98b", "f98a", "f98a-v1", "zxd-a", "ct03")
SETTINGS = f"[serial]\nbaud = 115200\n[input]\npulses_per_rev = {TEETH}\nrated_hz = 1000\n"
# The simulator, noting each frame that it sends, whether the port has room for it or not.
NOTING_SIM = """
from utach_tools.cli import main
from utach_tools.sim.pty_port import PtyPort
notes, send = open({path!r}, "ab", 0), PtyPort.send
PtyPort.send = lambda port, frame: (notes.write(frame.hex().encode() + b"\\n"), send(port, frame))
main()
"""


@pytest.fixture(scope="module")
def sim(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sim")
    (folder / "unit.toml").write_text(SETTINGS)
    command = [sys.executable, "-c", NOTING_SIM.format(path=str(folder / "sent"))]
    options = ("--config", folder / "unit.toml", "--hz", HZ, "--amps", AMPS)
    with patch.object(sim_process, "UTACH", command), sim_process.running_sim(*options) as sim:
        sim.folder = folder
        sim.options = ("--port", sim.port, "--baud", 115200, "--timeout", 5)
        yield sim


def become(sim, profile):
    file = sim.folder / "profile.toml"
    file.write_text(f'profile = "{profile}"\n{SETTINGS}')
    succeeds("config", "apply", file, *sim.options)


@pytest.fixture(scope="module", params=PROFILES)
def profile(request, sim):
    become(sim, request.param)
    return request.param


def reading(sim):
    return json.loads(succeeds("read", "--json", *sim.options))


def check_values(cells, profile):
    """123 % closes J5 and J6; 85 % closes none."""
    if profile == "ct03":
        assert float(cells["current_a"]) == pytest.approx(AMPS, abs=0.05)
        assert cells["relays"] == "0000000"
    else:
        assert float(cells["frequency_hz"]) == pytest.approx(HZ, rel=1e-5)
        assert float(cells["rpm"]) == pytest.approx(60 * HZ / TEETH, rel=1e-5)
        assert (cells["direction"], cells["relays"]) == ("cw", "0000110")


def is_streaming(sim):
    """Ask the unit, as silence may only be a pause."""
    with serial.Serial(sim.port, 115200, timeout=0.5) as port:
        for _ in range(40):
            port.write(read_request(0x29, 1))
            heard = port.read_until(b"\x01\x03\x02", 20_000)
            if heard.endswith(b"\x01\x03\x02"):
                return port.read(4)[1] == 1
    pytest.fail("no answer")


def test_read_gives_the_signal_in_json_and_in_words(sim, profile):
    live = reading(sim)
    check_values(live, profile)
    assert {"time_s", "pulses", "position"} < live.keys()
    assert (live["profile"], live["faults"]) == (profile, [])
    assert ("% of range" if profile == "ct03" else "123.45 % of rated") in succeeds(
        "read", *sim.options
    )


def test_watch_without_a_terminal_prints_lines_and_then_statistics(sim, profile):
    first, *_, last = succeeds("watch", "--seconds", 0.1, *sim.options).splitlines()
    value, unit = (AMPS, "A") if profile == "ct03" else (HZ, "Hz")
    assert (float(first.split()[1]), first.split()[2]) == (pytest.approx(value, abs=0.05), unit)
    assert float(last.split("mean ")[1].split(",")[0]) == pytest.approx(value, abs=0.05)


def test_log_writes_timestamped_readings(sim, profile, tmp_path):
    out = tmp_path / "log.csv"
    began_s = time.time()
    succeeds("log", "--out", out, "--seconds", 0.1, "--every-ms", 20, *sim.options)
    rows = rows_of(out)
    assert rows
    for row in rows:
        check_values(row, profile)
        assert began_s <= datetime.fromisoformat(row["timestamp"]).timestamp() <= time.time()


def test_log_records_every_frame_that_was_streamed_or_says_there_is_no_stream(
    sim, profile, tmp_path
):
    out = tmp_path / "log.csv"
    if profile not in ("f98b", "f98a"):
        assert f"{profile} has no stream" in fails("log", "--out", out, "--stream", *sim.options)
        assert not out.exists()
        return
    wanted = 2048 if profile == "f98b" else 200  # the first is five times what a pty holds
    ended = threading.Event()

    def terminate_when_full():
        while not ended.wait(0.05):
            if out.exists() and out.read_bytes().count(b"\n") > wanted:
                return os.kill(os.getpid(), signal.SIGTERM)

    sent_before = (sim.folder / "sent").stat().st_size
    threading.Thread(target=terminate_when_full).start()
    try:
        succeeds("log", "--out", out, "--stream", "--seconds", 60, *sim.options)
    finally:
        ended.set()
    frames = map(bytes.fromhex, (sim.folder / "sent").read_text()[sent_before:].split())
    sent = [int.from_bytes(frame[5:8]) / 10 ** frame[4] for frame in frames if frame[1] == 2]
    logged = [float(row["frequency_hz"]) for row in rows_of(out)]
    assert len(logged) >= wanted and len(set(logged)) > 1  # the last digit varies, so order shows
    assert logged == sent[: len(logged)]
    assert not is_streaming(sim)


def test_a_setting_is_stored_and_export_then_apply_changes_nothing(sim, profile, tmp_path):
    out = succeeds("config", "set", "relays.j7.setpoint=151.5%", *sim.options)
    moves = "14 A -> 15.15 A" if profile == "ct03" else "2800 rpm = 1400 Hz -> 3030 rpm = 1515 Hz"
    assert out.splitlines() == [
        "relays.j7.setpoint: 140% -> 151.5%",
        "Levels that move:",
        f"  relays.j7.setpoint: {moves}",
        "Stored.",
    ]
    assert reading(sim)["settings_stored"]
    shown = succeeds("config", "show", *sim.options)
    assert {f"profile={profile}", "relays.j7.setpoint=151.5%"} < set(shown.split())
    succeeds("config", "export", tmp_path / "unit.toml", *sim.options)
    assert succeeds("config", "apply", tmp_path / "unit.toml", *sim.options) == (
        "Nothing to change.\n"
    )
    assert succeeds("config", "show", *sim.options) == shown


def test_scan_names_the_profile(sim, profile):
    out = succeeds("scan", "--port", sim.port, "--baud", 115200, "--timeout", 5)
    assert out.startswith("address 1, 115200 8N1") and f"profile {profile};" in out


def test_the_unit_obeys_clear_restart_and_reset(sim, profile):
    began_s = time.monotonic()
    succeeds("clear", "counters", *sim.options)
    # The simulator may be a second behind, and catch up.
    assert reading(sim)["pulses"] <= HZ * (time.monotonic() - began_s + 1)
    assert succeeds("restart", *sim.options) == "Restarted.\n"
    assert reading(sim)["reset_cause"] == "requested"
    succeeds("config", "reset", "--yes", *sim.options)
    shown = succeeds("config", "show", *sim.options).split()
    assert {"profile=f98b", "relays.j7.setpoint=140%"} < set(shown)


def test_commands_work_on_a_unit_that_was_left_streaming(sim, tmp_path):
    become(sim, "f98b")
    start = write_request(0x29, [1])
    with serial.Serial(sim.port, 115200, timeout=20) as port:
        port.write(start)
        assert port.read(108).startswith(sealed(start[:6]) + b"\x01\x02\x00\x04")
    check_values(json.loads(succeeds("read", "--json", *sim.options[:4])), "f98b")
    assert is_streaming(sim)
    succeeds("log", "--out", tmp_path / "log.csv", "--stream", "--seconds", 0, *sim.options[:4])
    assert not is_streaming(sim)


def test_a_port_that_another_program_holds_is_busy(sim):
    with serial.Serial(sim.port, exclusive=True):
        assert "is busy: close the other program" in fails("read", *sim.options)


def test_scan_finds_a_unit_that_was_moved_to_address_17_at_19200_8e1(sim):
    there = "--address 17 --baud 19200 --parity even"
    moving = ("serial.address=17", "serial.baud=19200", "serial.parity=even")
    assert there in succeeds("config", "set", *moving, *sim.options)
    try:
        out = succeeds("scan", "--port", sim.port, "--address", 17, "--timeout", 0.3)
        assert out.startswith("address 17, 19200 8E1") and there in out
    finally:
        succeeds("config", "set", "serial.address=1", "serial.baud=115200", "serial.parity=none",
                 "--port", sim.port, *there.split())  # fmt: skip
