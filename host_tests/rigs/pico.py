"""The bench round the emulated Pico, which runs the output of `utach build`."""

import tempfile
from pathlib import Path

import pytest

from host_tests.chips.rp2040.pico import EmulatedPico
from host_tests.rigs.bench import MS, bench, read_request
from utach_tools.build import image
from utach_tools.build.firmware import build

needs_image = [
    pytest.mark.image,
    pytest.mark.skipif(image.find_image() is None, reason=image.MISSING),
]


def pico(extra_files=None, **options):
    """Return a maker of boards for rig.bench()."""

    def make_board(values, wiring):
        with tempfile.TemporaryDirectory() as scratch:
            folder = Path(scratch, "board")
            build("pico", folder, values)
            for name, text in (extra_files or {}).items():
                (folder / name).write_text(text)
            return EmulatedPico(folder, wiring, **options)

    return make_board


def await_answer(rig, seconds=1.5):
    """Ask until the unit answers, and return when that reply began."""
    began_ns = rig.now_ns
    while not rig.exchange(read_request(0x1000, 1, rig.address), wait_s=0.002):
        assert rig.now_ns - began_ns < seconds * 1e9, "the unit does not answer"
    return rig.line.from_unit[-1].start_ns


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
