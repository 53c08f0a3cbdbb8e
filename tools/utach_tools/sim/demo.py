"""The run of `--demo`: up through all seven setpoints, down, and into reverse."""

import numpy as np

from utach_tools.sim.machine import Machine

# Seconds, and the speed as a share of the rated one. The first 3 s are the start screen's.
_COURSE = (
    (0, 0),
    (3, 0),
    (3.1, 0.1),
    (7.5, 1),
    (8.5, 1),
    (10.5, 1.5),
    (11.5, 1.5),
    (16.5, 0.03),
    (17.5, 0.03),
    (17.6, -0.03),
    (19, -0.3),
    (20, -0.3),
    (21, 0),
)
_TIMES_S, _SHARES = zip(*_COURSE, strict=True)
DURATION_S: float = _TIMES_S[-1]


def steer(machine: Machine, time_s: float) -> None:
    share = round(float(np.interp(time_s % DURATION_S, _TIMES_S, _SHARES)), 3)
    machine.share = abs(share)
    machine.reverse = share < 0
