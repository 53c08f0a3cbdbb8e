"""The board's USB console on a pseudo-terminal, for mpremote and its like."""

import os
import select
import tty
from collections.abc import Callable
from contextlib import suppress

from host_tests.chips.emulated_board import EmulatedBoard

_SLICE_NS = 1_000_000
_CHUNK_BYTES = 4096


def serve_console(
    board: EmulatedBoard, opened: Callable[[str], None], finished: Callable[[], bool]
) -> None:
    """Give `opened` the terminal's path, then run the board until `finished` says so.

    The terminal stays through resets, and through clients that come and go.
    """
    ours, theirs = os.openpty()
    try:
        tty.setraw(theirs)
        os.set_blocking(ours, False)
        opened(os.ttyname(theirs))
        forwarded = len(board.console_output)
        while not finished():
            if select.select([ours], [], [], 0)[0]:
                board.type(os.read(ours, _CHUNK_BYTES))
            board.run_until(board.now_ns + _SLICE_NS)
            if forwarded < len(board.console_output):
                with suppress(BlockingIOError):
                    forwarded += os.write(ours, board.console_output[forwarded:][:_CHUNK_BYTES])
    finally:
        os.close(ours)
        os.close(theirs)
