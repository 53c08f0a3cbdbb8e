"""Pacing, the ports and the options of `utach sim`, on a wall clock that the test moves."""

import itertools
import os
import re
import socket
import struct
import sys
from contextlib import closing, suppress
from functools import partial
from unittest.mock import Mock

import pytest

from host_tests.rigs.bench import read_request, sealed, write_request
from host_tests.rigs.command_line import fails, run, succeeds
from host_tests.rigs.sim_parts import SimBench
from utach_tools.sim import lines, session
from utach_tools.sim.port import Outbox
from utach_tools.sim.pty_port import PtyPort
from utach_tools.sim.runner import Runner
from utach_tools.sim.tcp_port import TcpPort
from utach_tools.virtual.board import SimulatedBoard
from utach_tools.virtual.flash import folder_slots

FAST = {"serial": {"baud": 115200}}
START_STREAM = sealed("01 06 0029 0001")
DIRECTION, CLOCKWISE = read_request(0x14, 1), sealed("01 03 02 0001")
FRAME_OF_2_KHZ = sealed("01 02 00 04 03" + f"{2_000_000:06x}")


def drain(descriptor):
    data = b""
    with suppress(BlockingIOError):
        while more := os.read(descriptor, 4096):
            data += more
    return data


def open_client(port):
    return os.open(port.name, os.O_RDWR | os.O_NOCTTY | os.O_NONBLOCK)


def test_the_demo_passes_all_seven_setpoints_both_ways_then_reverses_and_ends(monkeypatch):
    wall_ns = itertools.count(0, 10_000_000)
    monkeypatch.setattr(session, "Runner", partial(Runner, wall_ns=wall_ns.__next__))
    monkeypatch.setattr(lines, "TICK_S", 0)
    out = succeeds("sim", "--demo")
    assert next(wall_ns) < 25e9
    assert out.startswith("/dev/")
    up = ["1111000", "0111000", "0011000", "0001000", "0000000", "0000100", "0000110", "0000111"]
    assert " ".join(up + up[-2::-1]) in " ".join(re.findall(r"relays +(\d+)", out))
    assert out.index("|CW ") < out.index("J7 off") < out.index("|CCW")
    assert 20 < out.count("display") < 50
    trip = out.partition("recorded its trip")[2]
    assert " 150 % |" in trip and "J6 closed" in trip
    assert float(re.search(r"Peak speed: +([\d.]+) Hz", trip)[1]) == pytest.approx(75, rel=1e-3)


@pytest.mark.parametrize("tick_s", [0.002, 0.25])
def test_the_stream_keeps_its_rate_and_its_frames_however_the_host_lags(tick_s):
    bench = SimBench(FAST, hz=2000)
    bench.wait(0.1)
    bench.port.incoming.append(START_STREAM)
    bench.wait(0.1)
    bench.port.sent.clear()
    bench.wait(1, tick_s)
    assert len(bench.port.sent) == pytest.approx(1024, abs=2)
    assert set(bench.port.sent) == {FRAME_OF_2_KHZ}
    assert len(bench.board.wiring.rs485.from_unit) <= 2


def test_a_request_that_a_lagging_host_reads_in_two_parts_is_answered():
    bench = SimBench()
    bench.wait(0.2)
    bench.port.incoming.append(DIRECTION[:3])
    bench.wait(0.002)
    bench.port.incoming.append(DIRECTION[3:])
    bench.wait(0.3, tick_s=0.3)
    assert bench.port.sent == [CLOCKWISE]


def test_a_request_with_a_real_pause_in_it_is_not_answered():
    bench = SimBench()
    for part in (DIRECTION[:3], DIRECTION[3:]):
        bench.port.incoming.append(part)
        bench.wait(0.1)
    assert bench.port.sent == []


def test_two_requests_that_a_lagging_host_reads_as_one_are_both_carried_out():
    bench = SimBench()
    bench.port.incoming.append(write_request(0x27, [60], address=0) + read_request(0x27, 1))
    bench.wait(0.1)
    assert bench.port.sent == [sealed("01 03 02 003C")]


def test_the_unit_does_not_make_up_for_a_night_that_the_host_slept():
    bench = SimBench()
    bench.wait(30_000, tick_s=30_000)
    assert bench.runner.time_s == 1


def test_a_client_that_floods_the_port_is_held_to_the_pace_of_the_line():
    bench = SimBench()
    bench.port.incoming.extend([bytes(500)] * 1000)
    bench.wait(1)
    assert 1000 - len(bench.port.incoming) <= 3  # 960 bytes fit a second


@pytest.mark.parametrize(
    ("settings", "signal", "register", "expected"),
    [
        ({"input": {"mode": "sine"}}, {"hz": 123, "sine_vpp": 0.5, "noise_v": 0.002}, 0x1004, 123),
        ({"profile": "ct03"}, {"amps": -2.5}, 0x100A, -2.5),
    ],
)
def test_the_machine_feeds_the_analog_inputs_too(settings, signal, register, expected):
    bench = SimBench(settings, **signal)
    bench.wait(0.5)
    bench.port.incoming.append(read_request(register, 2))
    bench.wait(0.05)
    assert struct.unpack(">f", bench.port.sent[0][3:7])[0] == pytest.approx(expected, rel=0.008)


def test_a_slow_client_loses_whole_frames_only():
    taken = bytearray()
    room = iter([3, 0, 4, 4])

    def write(data):
        if not (count := next(room)):
            raise BlockingIOError
        taken.extend(data[:count])
        return len(data[:count])

    outbox = Outbox(write)
    for frame in (b"aaaa", b"bbbb", b"cccc"):
        outbox.send(frame)
    assert taken == b"aaaacccc"


def test_a_client_that_never_reads_blocks_nothing_and_leaves_nothing_for_the_next():
    with closing(PtyPort(9600)) as port:
        bench = SimBench(open_port=lambda board: port)
        client = open_client(port)
        bench.wait(0.2)
        for _ in range(20_000):
            port.send(FRAME_OF_2_KHZ)
        os.close(client)
        bench.wait(0.01)
        port.send(FRAME_OF_2_KHZ)
        client = open_client(port)
        os.write(client, DIRECTION)
        heard = b""
        while len(heard) < len(CLOCKWISE) and bench.runner.time_s < 20:
            bench.wait(0.01)
            heard += drain(client)
        os.close(client)
        assert heard == CLOCKWISE


def test_over_tcp_the_reply_goes_to_the_client_that_asked():
    with closing(TcpPort(0)) as port:
        bench = SimBench(open_port=lambda board: port)
        address = "127.0.0.1", int(port.name.rpartition(":")[2])
        with (
            socket.create_connection(address, 5) as first,
            socket.create_connection(address) as idle,
        ):
            bench.wait(0.2)
            first.sendall(DIRECTION)
            bench.wait(0.2)
            assert first.recv(100) == CLOCKWISE
            idle.setblocking(False)
            assert drain(idle.fileno()) == b""


def test_a_link_replaces_a_stale_one_and_is_left_to_whoever_took_it_over(tmp_path):
    link = tmp_path / "port"
    link.symlink_to(tmp_path / "gone")
    first = PtyPort(9600, link)
    with closing(PtyPort(9600, link)):
        first.close()
        assert link.is_char_device()
    assert not link.is_symlink()


@pytest.mark.parametrize(
    ("option", "path", "cause"),
    [
        ("--link", "file", "is no symlink"),
        ("--link", ".", "is no symlink"),
        ("--link", "absent/port", "No such file"),
        ("--state", "file", "it is a file"),
        ("--state", "file/state", "Not a directory"),
    ],
)
def test_a_path_that_will_not_do_is_named_and_left_alone(tmp_path, option, path, cause):
    (tmp_path / "file").write_text("precious")
    error = fails("sim", option, tmp_path / path, "--seconds", 0)
    assert cause in error and option in error
    assert (tmp_path / "file").read_text() == "precious"


def test_a_busy_tcp_port_is_named():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        error = fails("sim", "--tcp", taken.getsockname()[1], "--seconds", 0)
    assert "already in use" in error


@pytest.mark.parametrize(
    "options",
    ["--hz -1", "--hz nan", "--hz 6e6", "--rpm inf", "--hz 1 --rpm 1", "--demo --hz 0", "--tcp -1"],
)
def test_options_that_make_no_sense_are_wrong_usage(options):
    fails("sim", *options.split(), "--seconds", 0, status=2)


def test_it_says_which_stored_settings_override_the_configuration(tmp_path):
    board = SimulatedBoard(slots=partial(folder_slots, tmp_path))
    board.wiring.rs485.send(10**8, write_request(0x27, [30]))
    board.run_until(10**9)
    (tmp_path / "unit.toml").write_text("[input]\npulses_per_rev = 12\nrated_hz = 50\n")
    options = "--state", tmp_path, "--seconds", 0
    assert not run("sim", *options).err
    notes = run("sim", *options, "--config", tmp_path / "unit.toml").err
    assert "override --config: input.pulses_per_rev is 30, not 12" in notes


def test_on_windows_it_takes_tcp_by_itself(monkeypatch):
    monkeypatch.setattr(session, "sys", Mock(wraps=sys, platform="win32"))
    assert succeeds("sim", "--seconds", 0).startswith("socket://127.0.0.1:")
    assert "leave --link out" in fails("sim", "--link", "port")
