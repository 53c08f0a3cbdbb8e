"""A short form of the benchmark, in emulated time."""

import pytest

from host_tests.benchmark import limits
from host_tests.rigs.pico import needs_image

pytestmark = needs_image

JOBS = {
    "square": (limits.latencies, "fast square", 115200, 60),
    "square at 9600 baud": (limits.latencies, "square", 9600, 15),
    "d3 with the I2C bus held low": (limits.latencies, "fast square", 115200, 40, True),
    "sine": (limits.latencies, "sine", 115200, 40),
    "both": (limits.latencies, "both", 115200, 40),
    "current": (limits.latencies, "current", 115200, 40),
    "stream": (limits.stream, "square", 0.3),
    "stream of the sine": (limits.stream, "sine", 0.5),
    "start with the sine": (limits.start_up, "sine"),
    "heap of the sine with every option": (limits.heap_with_every_option, "sine"),
    "stream of both": (limits.stream, "both", 0.4),
    "heap of both with every option": (limits.heap_with_every_option, "both"),
    "start with both": (limits.start_up, "both"),
}


@pytest.mark.parametrize("name", JOBS)
def test_the_limits_hold(name):
    measure, *arguments = JOBS[name]
    rows = [row for row in measure(*arguments) if row.holds is not None]
    assert rows
    assert [f"{row.what}: {row.figure}" for row in rows if not row.holds] == []
