import pytest

from host_tests.chips.stm32.board import ModelledPyboard
from host_tests.rigs import bench as rig
from utach_tools.virtual.board import SimulatedBoard

BOARDS = {"simulated": SimulatedBoard, "pyboard": ModelledPyboard}


@pytest.fixture(params=BOARDS)
def bench(request):
    """Return rig.bench() for each board that runs in virtual time."""
    return lambda *args, **shape: rig.bench(BOARDS[request.param], *args, **shape)
