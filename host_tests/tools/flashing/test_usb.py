"""Flashing against a model of a board's files. The emulated tests use real mpremote."""

import hashlib
import os
from contextlib import nullcontext
from dataclasses import replace
from types import SimpleNamespace

import pytest
import serial

from utach import schema
from utach_tools.build.board_file import load_board
from utach_tools.build.contents import with_contents
from utach_tools.build.firmware import board_files
from utach_tools.config.parse import settings_from
from utach_tools.errors import UtachError
from utach_tools.flashing import bootsel, device, finding
from utach_tools.flashing import flash as flashing
from utach_tools.flashing.install import install
from utach_tools.flashing.selftest import Trial, require_passes, table

SETTINGS = {"utach-settings.0": b"stored", "utach-settings.1": b"older", "boot.py": b"mine"}
OLD = with_contents(
    {"main.py": b"run()\n", "utach_board.mpy": b"a", "utach/boot.mpy": b"1", "utach/x/y.mpy": b"2"}
)
NEW = with_contents(
    {"main.py": b"run()\n", "utach_board.mpy": b"b", "utach/boot.mpy": b"3", "utach/z/y.mpy": b"4"}
)


class Unplugged(Exception):
    pass


class ModelBoard:
    def __init__(self, stored, steps=1000):
        self.stored = dict(stored)
        self.folders = {name[:at] for name in stored for at, c in enumerate(name) if c == "/"}
        self.steps = steps
        self.implementation = [(1, 25, 0, ""), "Raspberry Pi Pico with RP2040", 0x1306]
        self.modules = {}
        self.in_force = list(schema.DEFAULTS)
        self.lines = []
        self.say = self.lines.append
        self.run = self.send = self.progress = lambda *arguments: None

    def step(self):
        self.steps -= 1
        if self.steps < 0:
            raise Unplugged

    def value_of(self, expression):
        if "implementation" in expression:
            return self.implementation
        names = {"upper_case_names": self.modules.get, "settings_in_force": lambda: self.in_force}
        return eval(expression, names)

    def files(self, folder=""):
        names = [*self.stored, *self.folders]
        return {name: name in self.folders for name in names if name.rpartition("/")[0] == folder}

    def read(self, path):
        return self.stored[path]

    def sha256(self, path):
        return hashlib.sha256(self.stored[path]).digest()

    def write(self, path, content, written):
        self.stored[path] = b""
        self.step()
        self.stored[path] = content

    def make_folder(self, path):
        self.step()
        assert path not in self.folders
        self.folders.add(path)

    def remove(self, path, is_folder=False):
        self.step()
        assert not self.files(path)
        self.folders.remove(path) if is_folder else self.stored.pop(path)

    def rename(self, path, new_path):
        self.step()
        assert new_path.rpartition("/")[0] in {"", *self.folders}
        self.stored[new_path] = self.stored.pop(path)


def upgrade(board):
    install(board, NEW, board, lambda: None)


def test_an_upgrade_removes_an_older_releases_files_and_keeps_all_others():
    board = ModelBoard(OLD | SETTINGS)
    upgrade(board)
    assert board.stored == NEW | SETTINGS
    assert board.folders == {"utach", "utach/z"}


def test_an_upgrade_cut_at_any_step_starts_no_mixture_and_can_be_repeated():
    whole = ModelBoard(OLD | SETTINGS)
    upgrade(whole)
    for steps in range(1000 - whole.steps):
        board = ModelBoard(OLD | SETTINGS, steps)
        with pytest.raises(Unplugged):
            upgrade(board)
        assert "main.py" not in board.stored or board.stored == OLD | SETTINGS
        assert board.stored["utach_board.mpy"] in (b"a", b"b")
        board.steps = 1000
        upgrade(board)
        assert board.stored == NEW | SETTINGS


def test_the_users_own_main_and_board_source_are_set_aside():
    board = ModelBoard({"main.py": b"blink", "main.py.bak": b"older", "utach_board.py": b"pins"})
    upgrade(board)
    kept = {"main.py.bak": b"older", "main.py.bak1": b"blink", "utach_board.py.bak": b"pins"}
    assert board.stored == NEW | kept


def test_a_file_that_arrives_damaged_is_never_started():
    board = ModelBoard(OLD)
    board.write = lambda path, content, written: board.stored.update({path: content + b"?"})
    with pytest.raises(UtachError, match="arrived damaged"):
        upgrade(board)
    assert "main.py" not in board.stored


@pytest.fixture
def board(monkeypatch):
    board = ModelBoard(OLD)
    monkeypatch.setattr(flashing, "stopped_board", lambda port: nullcontext(board))
    return board


def test_an_upgrade_keeps_the_wiring_and_built_in_settings_unless_told(board):
    wiring = {**load_board("pico"), "HEARTBEAT_LED": 22}
    board.in_force = settings_from({"profile": "zxd-a"})
    board.modules = {"utach_board": wiring, "utach_config": {"SETTINGS": tuple(board.in_force)}}
    flashing.flash(None, "port", None, board)
    assert board.stored == board_files(wiring, board.in_force)
    flashing.flash("pico", "port", list(schema.DEFAULTS), board)
    assert board.stored == board_files(load_board("pico"), schema.DEFAULTS)
    assert "override --config (profile = zxd-a, input.zero_below_hz = 0.02)" in board.lines[-2]


def test_a_pyboard_is_recognised_and_gets_its_own_port(board):
    board.implementation[1:] = "PYBv1.1 with STM32F405RG", 0x1F06
    flashing.flash(None, "port", None, board)
    assert "utach/ports/stm32/hardware.mpy" in board.stored


@pytest.mark.parametrize(
    ("implementation", "cause"),
    [
        ([(1, 24, 1, ""), "Raspberry Pi Pico with RP2040", 0x1306], "1.24.1 cannot load"),
        ([(1, 17, 0), 0, 0], "1.17.0 cannot load"),
        ([(2, 0, 0, ""), "Raspberry Pi Pico with RP2040", 0x1007], "2.0.0 cannot load"),
        ([(1, 25, 0, ""), "Raspberry Pi Pico2 with RP2350", 0x1F06], "not supported"),
        ([(1, 25, 0, ""), "PYBv1.1 with STM32F405RG", 0x1F06], "use --board pyboard"),
    ],
)
def test_an_unsuitable_board_is_refused_untouched(board, implementation, cause):
    board.implementation = implementation
    with pytest.raises(UtachError, match=cause):
        flashing.flash("pico", "port", None, board)
    assert board.stored == OLD


def test_a_pico_in_bootsel_mode_gets_micropython_first(board, tmp_path, monkeypatch):
    (tmp_path / "image").write_bytes(b"the image")
    drive = tmp_path / "RPI-RP2"
    drive.mkdir()
    (drive / "INFO_UF2.TXT").write_text("Model: Raspberry Pi RP2\nBoard-ID: RPI-RP2\n")

    def comports():
        ports = [SimpleNamespace(device="adapter", vid=0x0403, pid=0x6001)]
        ports += [SimpleNamespace(device="another unit", vid=0x2E8A, pid=5)]
        return ports + [
            SimpleNamespace(device="new", vid=0x2E8A, pid=5) for _ in drive.glob("*.uf2")
        ]

    monkeypatch.setenv("UTACH_MICROPYTHON", str(tmp_path / "image"))
    monkeypatch.setattr(finding.list_ports, "comports", comports)
    monkeypatch.setattr(finding, "bootsel_drives", lambda: [str(drive)])
    monkeypatch.setattr(bootsel, "read_pages", lambda image: {})
    monkeypatch.setattr(bootsel, "_LOOK_EVERY_S", 0.01)
    with pytest.raises(UtachError, match="several boards"):
        flashing.flash(None, None, None, board)
    flashing.flash(None, str(drive), None, board)
    assert (drive / "micropython.uf2").read_bytes() == b"the image"
    assert " on new." in board.lines[1]
    assert board.stored == board_files(load_board("pico"), None)


def test_a_missing_a_busy_and_a_silent_port_each_get_their_advice(tmp_path, monkeypatch):
    def advice(port):
        with pytest.raises(UtachError) as caught, device.stopped_board(port):
            pass
        return str(caught.value)

    monkeypatch.setattr(device, "_ANSWER_WITHIN_S", 0.05)
    ours, theirs = os.openpty()
    try:
        assert "no serial port" in advice(str(tmp_path / "absent"))
        with serial.Serial(os.ttyname(theirs), exclusive=True):
            assert "busy" in advice(os.ttyname(theirs))
        assert "does not answer" in advice(os.ttyname(theirs))
    finally:
        os.close(ours)
        os.close(theirs)


GOOD = Trial(False, 125_000_000, 1252, 62_500_000, 200, 200 * 626, 200, 230, 229)


@pytest.mark.parametrize(
    ("change", "verdict"),
    [
        ({"periods": 0, "ticks": 0}, "no signal on A"),
        ({"periods": 199}, "wrong frequency"),
        ({"motion": 0}, "no signal on B"),
        ({"reverse": True}, "wrong direction"),
        ({"steps": 220}, "lost position"),
    ],
)
def test_selftest_fails_a_board_for_each_kind_of_fault(change, verdict):
    trials = [GOOD, replace(GOOD, **change)]
    _, good_row, bad_row = table(trials)
    assert good_row.split() == ["99840.256", "99840.256", "+0.0", "cw", "cw", "pass"]
    assert bad_row.endswith(f"FAIL: {verdict}")
    with pytest.raises(UtachError, match=r"1 of 2 trials failed.*GP15 to GP2"):
        require_passes(trials, "GP15 to GP2")
