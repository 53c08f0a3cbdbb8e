import gc
import os

import pytest

from host_tests.chips.stm32.board import ModelledPyboard
from host_tests.rigs import bench as rig
from host_tests.rigs.remembered import remember_divisions
from utach_tools.virtual.board import SimulatedBoard

BOARDS = {"simulated": SimulatedBoard, "pyboard": ModelledPyboard}


def pytest_configure():
    remember_divisions()


@pytest.hookimpl(wrapper=True, optionalhook=True)
def pytest_xdist_auto_num_workers():
    """Add one, as the tests of `utach sim` and of the screens mostly wait."""
    workers = yield
    return workers if "PYTEST_XDIST_AUTO_NUM_WORKERS" in os.environ else workers + 1


@pytest.hookimpl(wrapper=True)
def pytest_collection():
    """Modules and test items last, so to search them for garbage is in vain."""
    gc.disable()
    try:
        return (yield)
    finally:
        gc.freeze()
        gc.enable()


@pytest.fixture(params=BOARDS)
def bench(request):
    """Return rig.bench() for each board that runs in virtual time."""
    return lambda *args, **shape: rig.bench(BOARDS[request.param], *args, **shape)
