"""Runs small programs at the raw prompt of either emulated board."""

import ast
import textwrap

MS = 1_000_000


def run_for(board, milliseconds):
    board.run_until(board.now_ns + round(milliseconds * MS))


def await_output(board, ending, within_ms=2000):
    deadline_ns = board.now_ns + within_ms * MS
    while not board.console_output.endswith(ending):
        assert board.now_ns < deadline_ns, board.console_output
        run_for(board, 0.5)


def enter_raw_prompt(board):
    """The board must have no program running."""
    board.console_output.clear()
    board.type(b"\x01")
    await_output(board, b"CTRL-B to exit\r\n>")


def start(board, source):
    board.console_output.clear()
    board.type(textwrap.dedent(source).encode() + b"\x04")


def result(board):
    """Wait for the end of the program, and return the value that it printed."""
    await_output(board, b"\x04>")
    printed, error, _ = board.console_output.decode().removeprefix("OK").split("\x04")
    assert not error
    return ast.literal_eval(printed or "None")


def execute(board, source):
    start(board, source)
    return result(board)
