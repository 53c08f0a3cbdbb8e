"""The bench round the emulated Pico, which runs the output of `utach build`."""

import pytest

from host_tests.chips.rp2040.pico import EmulatedPico
from host_tests.rigs.bench import MS, bench
from host_tests.rigs.built import await_answer, maker_of
from utach_tools.build import image

needs_image = [
    pytest.mark.image,
    pytest.mark.skipif(image.find_image() is None, reason=image.MISSING),
]


def pico(extra_files=None, board="pico", **options):
    """Return a maker of boards for rig.bench(). `board` is a board file's name or path."""
    return maker_of(EmulatedPico, board, extra_files, options)


def running_pico(settings=None, hz=0, make_board=None, **shape):
    rig = bench(make_board or pico(), {"serial.baud": 115200, **(settings or {})}, hz, **shape)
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
