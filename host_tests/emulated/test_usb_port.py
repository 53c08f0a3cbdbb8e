"""Modbus on the USB port of both emulated boards, under real MicroPython and its USB stack."""

import csv
import json
import shutil
import struct
import subprocess
import sys
from functools import cache
from itertools import pairwise
from random import Random

import pytest

from host_tests.chips.fork import forked
from host_tests.chips.terminal import serve_console
from host_tests.properties.usb_traffic import pester
from host_tests.rigs.bench import (
    MS,
    bench,
    read_request,
    register_of,
    relays,
    sealed,
    write_request,
)
from host_tests.rigs.pico import needs_image, pico
from host_tests.rigs.pyboard import needs_pyboard_image, pyboard
from host_tests.rigs.repl import await_output, execute
from utach_tools.config.parse import settings_from

SETTINGS = {"serial.baud": 115200, "input.rated_hz": 2000}
QUERY, CLOCKWISE = read_request(0x14, 1), sealed("01 03 02 00 01")
PICO = pytest.param(pico, marks=needs_image)
PYBOARD = pytest.param(pyboard, marks=needs_pyboard_image)
# The emulator is far slower than a board, so the command's deadlines are stretched to match.
SLOW_UTACH = """
import time, serial
wall_clock = time.monotonic
time.monotonic = lambda: wall_clock() / 100
from utach_tools.cli import main
main()
"""
each_board = pytest.mark.parametrize("board", [PICO, PYBOARD])


def ask(rig, request, wait_s=0.03):
    rig.board.console_output.clear()
    rig.board.type(request)
    rig.run(wait_s)
    return bytes(rig.board.console_output)


@cache
def booted(board):
    """A master polls on USB from early in the start, which its 0x03 bytes must not stop."""
    rig = bench(board(console=True), SETTINGS, hz=2000)
    rig.run(0.1)
    assert not ask(rig, QUERY), "it is still starting"
    while ask(rig, QUERY) != CLOCKWISE:
        assert rig.now_ns < 1500 * MS, rig.board.console_output
    rig.run(0.03)
    assert rig.relays == relays(5)
    return rig


class Programs:
    """Runs programs on the USB port, which "PORT" stands for, while a master polls on RS485."""

    def __init__(self, rig):
        self.rig = rig
        self.polls = 0
        self._polled_ns = 0

    def run(self, *command):
        started = []

        def start(port):
            words = [port if word == "PORT" else str(word) for word in command]
            started.append(subprocess.Popen(words, stdout=subprocess.PIPE, text=True))

        try:
            serve_console(self.rig.board, start, lambda: self._poll(started[0]))
        finally:
            started[0].kill()
        output = started[0].communicate()[0]
        assert started[0].returncode == 0, output
        self.rig.run(0.01)
        return output

    def utach(self, *words):
        return self.run(sys.executable, "-c", SLOW_UTACH, *words, "--port", "PORT")

    def _poll(self, process):
        if self.rig.now_ns > self._polled_ns + 20 * MS:
            self._polled_ns = self.rig.line.send(self.rig.now_ns, QUERY)
            self.polls += 1
        return process.poll() is not None


@pytest.mark.skipif(not shutil.which("mbpoll"), reason="needs Debian's mbpoll")
@pytest.mark.parametrize("board", [PICO])
def test_the_real_tools_work_through_usb_beside_rs485_and_then_mpremote(board, tmp_path):
    config = tmp_path / "unit.toml"
    config.write_text("[serial]\nbaud = 115200\n[input]\nrated_hz = 2000\ngate_ms = 20\n")

    def scenario(rig):
        programs, began_ns = Programs(rig), rig.now_ns
        live = json.loads(programs.utach("read", "--json"))
        assert live["frequency_hz"] == pytest.approx(2000, rel=1e-6)
        log = programs.utach("log", "--stream", "--out", "-", "--seconds", 0.02)
        rows = csv.DictReader(log.splitlines())
        assert {round(float(row["frequency_hz"])) for row in rows} == {2000}
        mbpoll = "mbpoll -m rtu -b 38400 -P none -0 -1 -o 10 -r 4100 -t 3:float -B PORT"
        assert "[4100]: \t2000\n" in programs.run(*mbpoll.split())
        assert [sent.data for sent in rig.sent_since(began_ns)] == [CLOCKWISE] * programs.polls
        programs.utach("config", "apply", config)
        assert rig.get("input.gate_ms") == 20
        assert (rig.relay_history(began_ns), rig.board.resets) == ([], 0)
        mpremote = (sys.executable, "-m", "mpremote", "connect", "PORT")
        assert (programs.run(*mpremote, "eval", "6 * 7"), rig.relays) == ("42\n", 0)

    forked(booted(board), scenario)


@each_board
def test_requests_and_scraps_drop_no_relay_and_allocate_nothing(board):
    def scenario(rig):
        began_ns, allocated = rig.now_ns, rig.board.heap_allocated_bytes()
        values = settings_from(SETTINGS)
        assert pester(rig, rig.board.type, rig.board.console_output, values, Random(2), 25)
        assert (rig.relay_history(began_ns), rig.board.resets) == ([], 0)
        assert rig.board.heap_allocated_bytes() == allocated

    forked(booted(board), scenario)


@each_board
def test_bits_single_writes_presets_and_a_draft_work_with_the_heap_locked(board):
    gate, order = register_of("input.gate_ms"), register_of("serial.word_order")

    def scenario(rig):
        def reply_to(function, start, word):
            return ask(rig, sealed(struct.pack(">BBHH", 1, function, start, word)))[2:-2]

        assert reply_to(2, 0x1003, 18) == bytes([3, 0b10, 0, 0])
        reply_to(5, 0x1088, 0xFF00)
        reply_to(6, gate + 0x181, 20)
        reply_to(6, order + 0x181, 1)
        reply_to(6, 0x1080, 9)
        assert reply_to(4, gate, 2) == bytes([4, 0, 20, 0, 0])
        reply_to(6, 0x1012, 0x8000)
        low, high = rig.read(0x1012, 2)
        assert (high, low) == (0xFFFF, pytest.approx(0x8000, abs=100))
        assert rig.board.resets == 0

    forked(booted(board), scenario)


@each_board
@pytest.mark.parametrize("switch", ["reading", "plugged"])
def test_a_host_that_stops_reading_or_is_unplugged_holds_nothing_up(board, switch):
    def scenario(rig):
        assert len(ask(rig, write_request(0x29, [1]))) > 100
        rig.command(1)  # clears the longest pass
        setattr(rig.board.console, switch, False)
        rig.run(0.05 if board is pico else 0.15)  # for more than its buffers hold
        assert rig.exchange(QUERY) == CLOCKWISE
        assert rig.live().longest_pass_us < 2000
        setattr(rig.board.console, switch, True)
        rig.run(0.03)
        assert ask(rig, QUERY).endswith(CLOCKWISE)
        assert rig.board.resets == 0

    forked(booted(board), scenario)


@each_board
def test_a_stream_on_rs485_that_usb_delays_still_rests_and_notices_one_stop_request(board):
    def scenario(rig):
        rig.write(0x29, 1)
        began_ns, bit_ns = rig.now_ns, rig.line.format.bit_ns
        assert len(ask(rig, read_request(0x1000, 44), 0.04)) == 93
        frames = rig.sent_since(began_ns)[:-1]
        assert all(sent.data == sealed(b"\1\2\0\4" + sent.data[4:8]) for sent in frames)
        assert min(sent.start_ns - sent.driver_on_ns for sent in frames) > 8000
        rests_ns = [new.driver_on_ns - old.driver_off_ns for old, new in pairwise(frames)]
        assert 4 * bit_ns <= min(rests_ns) < 6 * bit_ns, "some frames were catching up"
        end_ns = rig.line.send(rig.now_ns, write_request(0x29, [0]))
        rig.run(0.02)
        assert rig.sent_since(end_ns + 8 * MS) == []

    forked(booted(board), scenario)


@each_board
def test_a_write_reads_back_while_a_long_reply_on_rs485_holds_the_change_up(board):
    def scenario(rig):
        rig.line.send(rig.now_ns, read_request(0x1100, 125))
        rig.run_to(lambda: rig.sent_since(rig.now_ns - MS), 0.02, step_s=0.0005)
        request = sealed("01 06 00 27 00 3C")
        rig.board.console_output.clear()
        for sent, length in ((request, 8), (read_request(0x27, 1), 15)):
            rig.board.type(sent)
            rig.run_to(lambda n=length: len(rig.board.console_output) >= n, 0.03, step_s=0.0002)
        assert rig.board.console_output == request + sealed("01 03 02 00 3C")
        assert not rig.line.from_unit[-1].driver_off_ns, "the reply was still going out"

    forked(booted(board), scenario)


@each_board
def test_ctrl_c_from_a_terminal_gives_the_usual_prompt(board):
    def scenario(rig):
        rig.board.type(b"\3")
        await_output(rig.board, b">>> ", 3000)
        assert rig.relays == 0

    forked(booted(board), scenario)


@pytest.mark.parametrize("board", [PYBOARD])
def test_mpremote_s_keys_give_the_raw_prompt(board):
    def scenario(rig):
        rig.board.type(b"\r\3\r\1")
        await_output(rig.board, b"raw REPL; CTRL-B to exit\r\n>", 3000)
        assert (execute(rig.board, "print(6 * 7)"), rig.relays) == (42, 0)

    forked(booted(board), scenario)
