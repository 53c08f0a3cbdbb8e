"""The bench round the emulated pyboard, which runs the output of `utach build`."""

import pytest

from host_tests.chips.stm32.emulated.pyboard import EmulatedPyboard
from host_tests.rigs.built import maker_of, running
from utach_tools.build import image

needs_pyboard_image = [
    pytest.mark.pyboard_image,
    pytest.mark.skipif(image.find_image("pyboard") is None, reason=image.missing("pyboard")),
]


def pyboard(extra_files=None, board="pyboard", **options):
    """Return a maker of boards for rig.bench(). `board` is a board file's name or path."""
    return maker_of(EmulatedPyboard, board, extra_files, options)


def running_pyboard(settings=None, hz=0, make_board=None, **shape):
    return running(make_board or pyboard(), settings, hz, **shape)
