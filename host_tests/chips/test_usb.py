"""Both emulated boards' USB serial ports, through MicroPython's own stacks."""

from functools import cache

import pytest

from host_tests.chips.fork import forked
from host_tests.chips.rp2040.pico import EmulatedPico
from host_tests.chips.stm32.emulated.pyboard import EmulatedPyboard
from host_tests.rigs.pico import needs_image
from host_tests.rigs.pyboard import needs_pyboard_image
from host_tests.rigs.repl import await_output, enter_raw_prompt, execute, run_for, start

pytestmark = pytest.mark.parametrize(
    "chip",
    [pytest.param("pico", marks=needs_image), pytest.param("pyboard", marks=needs_pyboard_image)],
)

FLOOD = """
    import sys, time
    time.sleep_ms(20)
    began = time.ticks_ms()
    for _ in range({packets}):
        sys.stdout.buffer.write(bytes(64))
    took = time.ticks_diff(time.ticks_ms(), began)
"""


@cache
def at_prompt(chip):
    board = {"pico": EmulatedPico, "pyboard": EmulatedPyboard}[chip](None, console=True)
    enter_raw_prompt(board)
    return board


def test_every_byte_goes_both_ways(chip):
    def scenario(board):
        start(
            board,
            """
            import micropython, sys
            micropython.kbd_intr(-1)
            print(end="go")
            sys.stdout.buffer.write(sys.stdin.buffer.read(768))
            """,
        )
        await_output(board, b"go")
        board.type(bytes(range(256)) * 3)
        await_output(board, b"\x04\x04>")
        return board.console_output

    assert forked(at_prompt(chip), scenario) == b"OKgo" + bytes(range(256)) * 3 + b"\x04\x04>"


def test_a_host_that_stops_reading_blocks_a_write_and_loses_nothing(chip):
    def scenario(board):
        start(board, FLOOD.format(packets=20))
        await_output(board, b"OK")
        board.console.reading = False
        run_for(board, 60)
        assert board.console_output == b"OK"
        board.console.reading = True
        await_output(board, b"\x04>")
        assert board.console_output == b"OK" + bytes(1280) + b"\x04\x04>"
        return execute(board, "print(took)")

    assert 30 < forked(at_prompt(chip), scenario) < 45  # 60 ms, less the sleep and the compiler


@pytest.mark.parametrize(("switch", "packets"), [("plugged", 3), ("opened", 20)])
def test_a_host_that_has_gone_blocks_nothing_and_can_come_back(chip, switch, packets):
    """With the cable pulled, a Pico's MicroPython hangs once its 256 bytes of buffer are full."""

    def scenario(board):
        start(board, FLOOD.format(packets=packets))
        await_output(board, b"OK")
        setattr(board.console, switch, False)
        run_for(board, 60)
        assert board.console_output == b"OK"
        setattr(board.console, switch, True)
        run_for(board, 60)
        enter_raw_prompt(board)
        return execute(board, "print(took)")

    assert forked(at_prompt(chip), scenario) < 20
