"""What the rigs of both emulated boards share: a build on the board, and the wait for its start."""

import tempfile
from functools import cache
from pathlib import Path

from host_tests.rigs.bench import MS, bench, read_request
from utach_tools.build.firmware import build
from utach_tools.build.output import write_files


@cache
def built_files(board, values):
    with tempfile.TemporaryDirectory() as scratch:
        return build(board, Path(scratch, "board"), list(values))


def maker_of(board_class, board, extra_files, options):
    def make_board(values, wiring):
        extra = {name: text.encode() for name, text in (extra_files or {}).items()}
        with tempfile.TemporaryDirectory() as scratch:
            write_files(built_files(board, tuple(values)) | extra, Path(scratch))
            return board_class(Path(scratch), wiring, **options)

    return make_board


def await_answer(rig, seconds=1.5):
    """Ask until the unit answers, and return when that reply began."""
    began_ns = rig.now_ns
    while not rig.exchange(read_request(0x1000, 1, rig.address), wait_s=0.002):
        said = rig.board.console_output.decode(errors="replace")
        assert rig.now_ns - began_ns < seconds * 1e9, f"the unit does not answer\n{said}"
    return rig.line.from_unit[-1].start_ns


def running(make_board, settings=None, hz=0, **shape):
    """At 115200 baud unless the settings say otherwise, which saves time."""
    rig = bench(make_board, {"serial.baud": 115200, **(settings or {})}, hz, **shape)
    await_answer(rig)
    return rig


def assert_no_allocation(rig, action):
    before = rig.board.heap_allocated_bytes()
    action()
    assert rig.board.heap_allocated_bytes() == before
    assert rig.board.resets == 0


def skip_start_screen(rig):
    """The jump in time is a silence to the unit, so give the signal afterwards."""
    rig.board.skip_ticks(3000 * MS)
    rig.run(0.1)
