import os
import subprocess
import sys

import pytest
import typer.main

from host_tests.rigs.command_line import Outcome, fails, run, succeeds
from utach import __version__
from utach_tools.build import firmware as build
from utach_tools.cli import commands
from utach_tools.errors import UtachError

BUILD = ["build", "--board", "pico", "--out", "out"]


@pytest.fixture(autouse=True)
def in_an_empty_folder(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)


def test_the_version_is_the_firmwares():
    assert run("--version") == Outcome(0, f"utach {__version__}\n", "")


def test_the_bare_command_lists_the_commands():
    output = succeeds()
    assert all(name in output for name in ("sim", "replay", "build", "flash", "selftest", "read"))


@pytest.mark.parametrize(
    ("arguments", "status", "cause"),
    [
        (["bild"], 2, "'bild'"),
        (["build", "--board", "pico"], 2, "--out"),
        (["config"], 2, "utach config --help"),
        (["clear", "--port", "x"], 2, "trace, events. See"),
        (["scan", "--port", "x", "--baud", "9600,12"], 2, "--baud"),
        (["flash", "--prot", "x"], 2, "utach flash --help"),
        (["build", "--board", "uno", "--out", "out"], 1, "choose pico"),
        ([*BUILD, "--config", "absent.toml"], 1, "absent.toml"),
        (["build", "--board", "pico", "--out", "."], 1, "current folder"),
    ],
)
def test_a_mistake_gets_one_line_and_its_status(tmp_path, arguments, status, cause):
    assert cause in fails(*arguments, status=status, silently=True)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("error", "line"),
    [
        (KeyboardInterrupt(), "utach: interrupted\n"),
        (UtachError("two\n  lines"), "utach: two lines\n"),
        (PermissionError(13, "Permission denied", "out"), "utach: out: Permission denied: "),
        (KeyError("x"), "utach: internal error, KeyError('x')"),
    ],
)
def test_no_failure_shows_a_traceback(monkeypatch, error, line):
    def fail(*arguments):
        raise error

    monkeypatch.setattr(build, "build", fail)
    outcome = run(*BUILD)
    assert (outcome.status, outcome.err.count("\n")) == (1, 1)
    assert outcome.err.startswith(line)


def test_a_closed_pipe_ends_the_command_quietly():
    reading, writing = os.pipe()
    os.close(reading)
    with os.fdopen(writing) as pipe:
        command = [sys.executable, "-m", "utach_tools", "--version"]
        done = subprocess.run(command, stdout=pipe, stderr=subprocess.PIPE)
    assert (done.returncode, done.stderr) == (1, b"")


def test_starting_loads_none_of_the_heavy_libraries():
    code = "import sys, utach_tools.cli.commands; print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    assert "typer" in loaded
    assert not loaded & {"numpy", "pymodbus", "textual", "mpremote", "littlefs", "serial"}


def command_lines(command, words=()):
    yield words
    for name, subcommand in getattr(command, "commands", {}).items():
        yield from command_lines(subcommand, (*words, name))


def test_every_command_takes_h_and_no_flag_seems_to_take_a_value():
    lines = list(command_lines(typer.main.get_command(commands.app)))
    assert ("config", "set") in lines
    for words in lines:
        text = succeeds(*words, "-h")
        assert "Usage: " + " ".join(("utach", *words)) in text and "bool" not in text.lower()


INTERRUPTING = """
import signal, sys
class Interrupter:
    def find_spec(self, name, *_):
        if name == sys.argv[1]:
            signal.raise_signal(signal.SIGINT)
signal.signal(signal.SIGINT, signal.default_int_handler)
sys.meta_path.insert(0, Interrupter())
from utach_tools.cli import main
main()
"""


@pytest.mark.parametrize("module", ["typer", "utach.schema"])
def test_ctrl_c_during_an_import_shows_no_traceback(module):
    done = subprocess.run([sys.executable, "-c", INTERRUPTING, module], capture_output=True)
    assert (done.returncode, done.stderr.strip()) == (1, b"utach: interrupted")
