"""Advice, scanning and clearing."""

import errno
import json
import os
import re
import socket
from pathlib import Path
from types import SimpleNamespace

import pytest
import serial

from host_tests.rigs.adapter import Adapter
from host_tests.rigs.bench import sealed
from host_tests.rigs.command_line import fails, run, succeeds
from utach_tools.client.scan import candidates

READ = ("read", *Adapter.OPTIONS)
SCAN = ("scan", *Adapter.OPTIONS)


def test_a_port_that_is_not_there_is_named(tmp_path):
    assert "there is no port" in fails("read", "--port", tmp_path / "ttyUSB9")


def test_a_forbidden_port_names_the_group(monkeypatch, tmp_path):
    def forbid(*_):  # as root may open anything
        raise PermissionError(errno.EACCES, "Permission denied")

    monkeypatch.setattr(os, "open", forbid)
    assert "usermod -aG dialout" in fails("read", "--port", tmp_path / "ttyUSB9")


def test_a_file_a_bad_url_and_a_closed_tcp_port_each_have_their_advice(tmp_path):
    (tmp_path / "file").touch()
    assert "not a working serial port" in fails("read", "--port", tmp_path / "file")
    assert "no URL" in fails("read", "--port", "sockit://there")
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        url = f"socket://127.0.0.1:{deaf.getsockname()[1]}"
        assert "cannot connect" in fails("read", "--port", url)


@pytest.mark.skipif(os.name == "nt", reason="needs a pseudo-terminal")
@pytest.mark.parametrize("is_unplugged", [False, True])
def test_u7_a_port_that_another_program_reads_is_told_from_one_that_has_gone(
    monkeypatch, is_unplugged
):
    unit, terminal = os.openpty()
    read = os.read

    def read_after_the_rival(descriptor, size):
        if is_unplugged:
            os.close(unit)
        else:
            read(terminal, size)
        return read(descriptor, size)

    write = serial.Serial.write
    monkeypatch.setattr(serial.Serial, "write", lambda *a: (write(*a), os.write(unit, b"reply")))
    monkeypatch.setattr(serial.serialposix, "os", SimpleNamespace(**vars(os)))
    monkeypatch.setattr(serial.serialposix.os, "read", read_after_the_rival)
    error = fails("read", "--port", os.ttyname(terminal), "--timeout", 30)
    for descriptor in [terminal] if is_unplugged else [terminal, unit]:
        os.close(descriptor)
    assert ("check its cable" in error) == is_unplugged
    assert ("another program may have the port" in error) != is_unplugged


def test_the_environment_gives_the_connection_and_options_overrule_it(monkeypatch):
    Adapter(monkeypatch, {"serial.address": 7, "serial.baud": 19200, "serial.parity": "even"})
    for name, value in {"PORT": "adapter", "ADDRESS": "7", "BAUD": "19200", "PARITY": "E"}.items():
        monkeypatch.setenv(f"UTACH_{name}", value)
    succeeds("read")
    assert "address 8, 19200 8E1" in fails("read", "--address", 8)
    monkeypatch.setenv("UTACH_BAUD", "fast")
    assert "UTACH_BAUD" in fails("read", status=2)


@pytest.mark.parametrize(
    ("heard", "advice"),
    [
        (b"", "check the unit's power"),
        (b"\xfe\x00\xf8", "only other bytes: check baud rate"),
        (sealed("01 83 01"), "exception 01 (illegal function)"),
        (sealed("01 83 02"), "exception 02 (illegal data address)"),
        (sealed("01 83 0b"), "exception 0B"),
        (sealed(b"\x01\x03\x06" + bytes(6)), "not a utach unit"),
    ],
)
def test_silence_noise_and_exceptions_each_have_their_advice(monkeypatch, heard, advice):
    Adapter(monkeypatch).tamper = lambda request, reply: heard
    assert advice in fails(*READ)


def test_the_manual_describes_every_json_key_and_no_other(monkeypatch):
    Adapter(monkeypatch)
    manual = (Path(__file__).parents[3] / "docs" / "bench.md").read_text(encoding="utf-8")
    section = manual.partition("## read")[2].partition("## watch")[0]
    first_cells = "".join(re.findall(r"^\| (`.*?) \|", section, re.MULTILINE))
    assert set(re.findall(r"\w+", first_cells)) == json.loads(succeeds(*READ, "--json")).keys()


def test_a_reply_is_found_behind_an_echo_and_a_damaged_copy_of_itself(monkeypatch):
    adapter = Adapter(monkeypatch)
    adapter.tamper = lambda request, reply: request + reply[:9] + b"\xff" + reply[10:] + reply
    assert json.loads(succeeds(*READ, "--json"))["frequency_hz"] == pytest.approx(50)


@pytest.mark.parametrize("kind", ["00", "01"])
def test_a_request_is_repeated_for_as_long_as_a_stream_drowns_it(monkeypatch, kind):
    adapter = Adapter(monkeypatch)
    streamed = sealed(f"01 02 {kind} 04 03 00c350")
    adapter.tamper = lambda request, reply: reply if len(adapter.requests) > 8 else streamed
    assert json.loads(succeeds(*READ, "--json"))["frequency_hz"] == pytest.approx(50)


@pytest.mark.parametrize(
    "wrong",
    [
        (*READ, "--baud", 9601),
        (*READ, "--parity", "mark"),
        (*READ, "--address", 0),
        (*READ, "--timeout", "nan"),
        (*SCAN, "--address", "9-3"),
        ("preset", *Adapter.OPTIONS),
        ("preset", "--pulses", 2**32, *Adapter.OPTIONS),
        ("calibrate", "--hz", 50, "--zero", *Adapter.OPTIONS),
        ("calibrate", "--hz", "nan", *Adapter.OPTIONS),
        ("config", "set", "profile", *Adapter.OPTIONS),
    ],
)
def test_wrong_usage_sends_nothing(monkeypatch, wrong):
    adapter = Adapter(monkeypatch)
    fails(*wrong, status=2)
    assert not adapter.requests


def test_a_lost_signal_is_told_in_words_and_can_be_cleared(monkeypatch):
    rig = Adapter(monkeypatch, {"input.loss_above": "50%"}).rig
    rig.turn(0)
    rig.run(0.3)
    assert json.loads(succeeds(*READ, "--json"))["faults"] == ["signal lost"]
    succeeds("clear", "latches", *Adapter.OPTIONS)
    assert rig.live().faults == 0


def test_clearing_says_when_a_relay_latches_again_and_forgets_the_highest_value(monkeypatch):
    rig = Adapter(monkeypatch, {"relays.j5.latch": True}).rig
    assert "latched again (0000100)" in succeeds("clear", "latches", *Adapter.OPTIONS)
    rig.turn(45)
    rig.run(0.2)
    succeeds("clear", "highest", *Adapter.OPTIONS)
    assert rig.live().highest == pytest.approx(45)
    succeeds("clear", "counters", *Adapter.OPTIONS)
    assert rig.live().pulses < 45 * 0.5


@pytest.mark.parametrize("order", ["high-first", "low-first"])
def test_u3_the_counters_go_on_from_a_preset(monkeypatch, order):
    settings = {"serial.word_order": order, "scale.pulses_per_unit": 16.3, "scale.unit": "L"}
    rig = Adapter(monkeypatch, settings, hz=0).rig

    def counters_after(*options):
        succeeds("preset", *options, *Adapter.OPTIONS)
        live = json.loads(succeeds(*READ, "--json"))
        return live["pulses"], live["position"]

    assert counters_after("--total", 10_000) == (163_000, 0)
    assert counters_after("--position", -70_000) == (163_000, -70_000)
    assert counters_after("--pulses", 483, "--position", 5) == (483, 5)
    rig.turn(50)
    rig.run(0.2)
    rig.turn(0)
    assert counters_after("--position", 0) == (493, 0)
    assert "cannot hold that" in fails("preset", "--total", 1e9, *Adapter.OPTIONS)


def test_scan_with_no_hint_finds_address_17_at_19200_8e1_in_under_100_reads(monkeypatch):
    settings = {"serial.address": 17, "serial.baud": 19200, "serial.parity": "even"}
    adapter = Adapter(monkeypatch, settings)
    assert succeeds(*SCAN).startswith("address 17, 19200 8E1: utach")
    assert len(adapter.requests) < 100 and not adapter.writes


def test_scan_would_try_every_place_once():
    stations = candidates()
    assert len(set(stations)) == len(stations) == 247 * 9 * 3


def test_scan_passes_other_devices_and_goes_on_if_asked(monkeypatch):
    adapter = Adapter(monkeypatch, {"serial.address": 3})
    adapter.tamper = lambda request, reply: sealed("02 83 02") if request[0] == 2 else reply
    narrowed = (*SCAN, "--baud", 9600, "--parity", "N", "--address")
    outcome = run(*narrowed, "2-4", "--all")
    assert outcome.out.startswith("address 3,") and outcome.err.startswith("address 2,")
    assert adapter.requests[-1][0] == 4
    assert "no unit answered" in fails(*narrowed, "4")
