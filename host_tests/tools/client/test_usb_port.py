"""The commands over a board's own USB port."""

import json
from types import SimpleNamespace

import pytest
from serial.tools import list_ports

from host_tests.rigs.adapter import Adapter, UsbCable, rows_of
from host_tests.rigs.command_line import fails, run, succeeds

ELSEWHERE = {"serial.address": 17, "serial.baud": 1200, "serial.parity": "even"}
EVERY_COMMAND = [
    ("read",),
    ("watch",),
    ("log", "--out", "-", "--stream"),
    ("scan",),
    ("clear", "latches"),
    ("preset", "--pulses", 3),
    ("calibrate", "--hz", 50),
    ("restart",),
    ("config", "show"),
]


def old_console(monkeypatch, device, says=b""):
    console = Adapter(monkeypatch)
    console.tamper = lambda request, reply: says
    board = SimpleNamespace(device=device, vid=0x2E8A, pid=5)
    monkeypatch.setattr(list_ports, "comports", lambda: [board])
    return console


@pytest.mark.parametrize("command", EVERY_COMMAND, ids=lambda command: command[0])
def test_the_console_of_an_old_unit_gets_one_harmless_byte(monkeypatch, command):
    console = old_console(monkeypatch, "/dev/ttyACM0", says=b'File "utach/boot.py", line 3\r\n')
    assert "release 0.1.0" in fails(*command)
    assert console.requests == [b"?"]


@pytest.mark.parametrize(
    ("device", "name"),
    [("/dev/cu.usbmodem1", "/dev/tty.usbmodem1"), ("COM3", "com3"), ("/dev/ttyACM0", "link")],
)
def test_it_is_known_under_its_other_names(monkeypatch, tmp_path, device, name):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "link").symlink_to(device)
    console = old_console(monkeypatch, device)
    assert "no request was sent" in fails("read", "--port", name)
    assert console.requests == [b"?"]


def test_a_board_at_the_prompt_is_told_from_an_old_unit(monkeypatch):
    old_console(monkeypatch, "/dev/ttyACM0", says=b"?")
    assert "waits at the MicroPython prompt" in fails("read")


def test_without_a_port_it_takes_the_only_board_and_never_guesses(monkeypatch):
    cable = UsbCable(monkeypatch)
    cable.others = [SimpleNamespace(device="/dev/ttyUSB0", vid=0x0403, pid=0x6001)]
    assert json.loads(succeeds("read", "--json"))["frequency_hz"] == pytest.approx(50)
    cable.others = [SimpleNamespace(device="/dev/ttyACM7", vid=0xF055, pid=0x9800)]
    assert "several boards" in fails("read")
    monkeypatch.setattr(list_ports, "comports", list)
    assert "no board found" in fails("read")


def test_a_command_for_another_address_does_not_fall_to_the_board_on_usb(monkeypatch):
    cable = UsbCable(monkeypatch, ELSEWHERE)
    assert "has address 17, not 5" in fails("restart", "--address", 5)
    assert not cable.writes
    succeeds("read", "--address", 17)
    succeeds("read", "--address", 5, "--port", cable.name)


def test_the_port_is_not_left_at_1200_baud_which_can_start_a_boot_loader(monkeypatch):
    cable = UsbCable(monkeypatch, ELSEWHERE)
    succeeds("read", "--baud", 1200)
    assert cable.baudrate != 1200


def test_scan_says_where_the_unit_is_on_rs485(monkeypatch):
    cable = UsbCable(monkeypatch, ELSEWHERE)
    assert succeeds("scan", "--all").endswith(
        "on RS485 use --address 17 --baud 1200 --parity even\n"
    )
    assert {request[0] for request in cable.requests} == {1, ord("?")}


def test_a_locked_unit_can_be_moved_and_reset_and_stays_in_reach(monkeypatch):
    UsbCable(monkeypatch, {"serial.write_lock": True})
    assert "Stored." in succeeds("config", "set", "serial.address=9", "serial.baud=600")
    assert succeeds("scan").startswith("address 9, 600 8N1")
    assert "From now on" not in succeeds("config", "reset", "--yes")
    assert succeeds("scan").startswith("address 1, 9600 8N1")


def test_restart_follows_the_board_to_its_new_port_and_probes_it_first(monkeypatch):
    cable = UsbCable(monkeypatch)
    first_after_reset = []
    cable.keep_running(
        lambda: cable.rig.board.resets and first_after_reset.append(len(cable.requests))
    )
    assert succeeds("restart", "--port", "/dev/ttyACM0") == "Restarted.\n"
    assert cable.port == "/dev/ttyACM1" and cable.requests[first_after_reset[0]] == b"?"


def test_the_stream_of_a_locked_unit_is_logged_through_a_restart_without_zeros(
    monkeypatch, tmp_path
):
    cable = UsbCable(monkeypatch, {**ELSEWHERE, "serial.write_lock": True}, hz=2)
    board = cable.rig.board
    cable.keep_running(lambda: board.now_ns > 3e9 and not board.resets and board.power_cycle())
    assert run("log", "--out", tmp_path / "log.csv", "--stream", "--seconds", 6).status == 0
    rows = rows_of(tmp_path / "log.csv")
    assert [row["note"] for row in rows if row["note"]] == [
        "speed not yet known",
        "gap: lost the port /dev/ttyACM0",
        "unit restarted (power-up); speed not yet known",
    ]
    known = [float(row["frequency_hz"]) for row in rows if row["frequency_hz"]]
    assert len(known) > 10 and known == pytest.approx([2] * len(known), rel=0.01)
    cable.reset_input_buffer()
    cable.rig.run(1.7)
    assert not cable.rig.wiring.usb.from_unit
