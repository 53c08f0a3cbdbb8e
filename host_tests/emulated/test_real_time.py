"""A short form of the benchmark, in emulated time."""

import pytest

from host_tests.benchmark import reaction, resources, stream
from host_tests.benchmark.targets import PICO, PYBOARD
from host_tests.rigs.pico import needs_image
from host_tests.rigs.pyboard import needs_pyboard_image

ON_BOTH = {
    "square": (reaction.measure, "square 20 kHz", 200),
    "both": (reaction.measure, "both 1 kHz", 100),
    "stream": (stream.measure, "square", 0.2),
    "stream, square dead": (stream.measure, "both, square dead", 0.3),
    "start and memory": (resources.start_up, "both"),
    "stops": (resources.stops_for_changes, {"input.pulses_per_rev": (256,)}),
}
# A Pico with its flash cache is ten times as slow to emulate, so these are left to `make bench`.
ON_PYBOARD = {
    "square at 9600 baud": (reaction.measure, "square 1 kHz", 10, 9600),
    "d3 with I2C held low": (reaction.measure, "square 20 kHz", 20, 115200, reaction.I2C_HELD_LOW),
    "USB not read": (reaction.measure, "square 20 kHz", 20, 115200, reaction.USB_NOT_READ),
    "sine": (reaction.measure, "sine 1 kHz", 20),
    "current": (reaction.measure, "current", 20),
    "stream, sine": (stream.measure, "sine", 0.3),
    "stream, both": (stream.measure, "both", 0.3),
    "stream, both, USB not read": (stream.measure, "both", 0.3, reaction.USB_NOT_READ),
}


def cases(target, jobs, marks):
    return [
        pytest.param(target, job, id=f"{target.name}: {name}", marks=marks)
        for name, job in jobs.items()
    ]


@pytest.mark.parametrize(
    ("target", "job"),
    cases(PICO, ON_BOTH, needs_image) + cases(PYBOARD, ON_BOTH | ON_PYBOARD, needs_pyboard_image),
)
def test_the_limits_hold(target, job):
    measure, *arguments = job
    held = [figure for figure in measure(target, *arguments) if figure.holds is not None]
    assert held
    assert [f"{figure.what}: {figure.text}" for figure in held if not figure.holds] == []
