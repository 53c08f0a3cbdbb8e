"""Draws the picture of a real wheel, with every period believed and with the wheel learned."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

from host_tests.rigs.analog import fast_hz, watch
from host_tests.rigs.bench import simulated
from host_tests.rigs.captures import capture
from host_tests.rigs.wheels import AT_ONCE
from utach_tools.replay.load import load_recording
from utach_tools.replay.recording import Request
from utach_tools.virtual.wiring.square import Recorded

PICTURE = Path(__file__).parents[3] / "docs/images/wheel.png"
TEETH, RATED_RPM, SHOWN_S = 33, 1419, 0.3
PANELS = (
    ("Every period believed: the brakes close in every turn", AT_ONCE),
    ("utach: rides through the gaps, and learns the wheel", {"input.pulses_per_rev": TEETH}),
)


def draw():
    edges_ns = load_recording(capture("wheels/4b11-running.csv"), Request(["0"])).channels[0]
    figure, panels = plt.subplots(1, 2, figsize=(10, 3.2), sharey=True, layout="constrained")
    for panel, (title, settings) in zip(panels, PANELS, strict=True):
        rig = simulated(settings | {"input.rated_hz": RATED_RPM * TEETH / 60})
        rig.wiring.square.play(-1, Recorded(np.asarray(edges_ns)))
        times_ms, hz = np.transpose(
            watch(rig, SHOWN_S, lambda rig: (rig.now_ns / 1e6, fast_hz(rig)))
        )
        panel.plot(times_ms[hz > 0], 60 / TEETH * hz[hz > 0], linewidth=1)
        for percent, name in ((115, "J6, overspeed"), (80, "J4, brake"), (50, "J3, brake")):
            rpm = RATED_RPM * percent / 100
            panel.axhline(rpm, color="tab:red", linewidth=0.8, linestyle="--")
            if panel is panels[-1]:
                panel.text(1000 * SHOWN_S, rpm + 15, name, color="tab:red", ha="right")
        panel.set(title=title, xlabel="ms since power-up", ylim=(400, 1800))
    panels[0].set_ylabel("Fast reading, rpm")
    figure.savefig(PICTURE, dpi=90)


if __name__ == "__main__":
    draw()
