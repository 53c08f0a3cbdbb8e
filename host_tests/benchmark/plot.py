"""The benchmark's picture."""

import matplotlib as mpl
import numpy as np
from matplotlib.figure import Figure

_STYLES = {"Pico": "-", "pyboard": "--"}
_CASES = ("square 1 kHz", "square 20 kHz", "sine 1 kHz", "both 1 kHz", "current")


def draw(figures, path):
    picture = Figure(figsize=(12, 4), layout="constrained")
    relay, reply, error = picture.subplots(1, 3)
    panels = {"Edge to relay": relay, "Request to reply": reply}
    for figure in (figure for figure in figures if figure.column in _STYLES):
        style = _STYLES[figure.column]
        if figure.what == "Error":
            hz, ppm = zip(*figure.samples, strict=True)
            error.plot(hz, ppm, f"o{style}", color="C0", label=figure.column)
        elif figure.what in panels and figure.case in _CASES:
            panels[figure.what].ecdf(
                np.divide(figure.samples, 1000),
                linestyle=style,
                color=f"C{_CASES.index(figure.case)}",
                label=figure.case if figure.column == "Pico" else None,
            )
    picture.suptitle("Solid lines: Pico. Dashed lines: pyboard.", fontsize=10)
    for title, axes in panels.items():
        axes.set(title=title, xlabel="ms", ylabel="share of events")
    relay.set_xlim(left=0)
    reply.axvline(1.75, color="black", linestyle=":", label="t3.5 at 115200 baud")
    error.axhline(0.5, color="black", linestyle=":", label="limit")
    error.set(title="Error at the 50 ms gate", xlabel="Hz", ylabel="ppm", xscale="log")
    error.set_ylim(bottom=0)
    for axes in (relay, reply, error):
        axes.legend(fontsize=8)
        axes.grid(alpha=0.3)
    path.parent.mkdir(parents=True, exist_ok=True)
    # So that the same figures give the same small file.
    with mpl.rc_context({"svg.fonttype": "none", "svg.hashsalt": "utach"}):
        picture.savefig(path, metadata={"Date": None} if path.suffix == ".svg" else None)
