import pytest

from host_tests import rig
from utach_tools.simulated.board import SimulatedBoard
from utach_tools.stm32_model.board import ModelledPyboard

BOARDS = {"simulated": SimulatedBoard, "pyboard": ModelledPyboard}


@pytest.fixture(params=BOARDS)
def bench(request):
    """Return rig.bench() for each board that runs in virtual time."""
    return lambda *args, **shape: rig.bench(BOARDS[request.param], *args, **shape)
