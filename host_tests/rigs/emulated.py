"""For tests that run on both emulated boards."""

import pytest

from host_tests.rigs.pico import needs_image, pico
from host_tests.rigs.pyboard import needs_pyboard_image, pyboard

MAKERS = [
    pytest.param(pico(), id="pico", marks=needs_image),
    pytest.param(pyboard(), id="pyboard", marks=needs_pyboard_image),
]
_NOT_STORED = 1


def await_stored(rig):
    rig.run_to(lambda: not rig.read(0x1002)[0] & _NOT_STORED, 1.5, step_s=0.05)
    rig.run(0.05)  # a garbage collection may follow
