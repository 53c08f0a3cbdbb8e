"""The bench round the emulated Pico, which runs the output of `utach build`."""

import pytest

from host_tests.chips.rp2040.pico import EmulatedPico
from host_tests.rigs.built import maker_of, running
from utach_tools.build import image

needs_image = [
    pytest.mark.image,
    pytest.mark.skipif(image.find_image() is None, reason=image.MISSING),
]


def pico(extra_files=None, board="pico", **options):
    """Return a maker of boards for rig.bench(). `board` is a board file's name or path."""
    return maker_of(EmulatedPico, board, extra_files, options)


def running_pico(settings=None, hz=0, make_board=None, **shape):
    return running(make_board or pico(), settings, hz, **shape)
