"""The benchmark's picture."""

import matplotlib as mpl
import numpy as np
from matplotlib.figure import Figure


def draw(rows, path):
    figure = Figure(figsize=(12, 3.8), layout="constrained")
    relay, reply, error = figure.subplots(1, 3)
    for axes, what, title in (
        (relay, "Relay", "Edge to relay pin"),
        (reply, "Reply starts", "End of request to reply, 115200 baud"),
    ):
        for row in rows:
            if row.what == what and row.case.endswith("115200 baud"):
                axes.ecdf(np.divide(row.samples, 1000), label=row.case.rpartition(",")[0])
        axes.set(title=title, xlabel="ms", ylabel="share of events", xlim=0)
    reply.axvline(1.75, color="black", linestyle=":", label="the wire's limit")
    points = sorted(point for row in rows if row.what == "Error" for point in row.samples)
    error.semilogx(*zip(*points, strict=True), "o-", label="worst reading")
    error.axhline(0.5, color="black", linestyle=":", label="limit")
    error.set(title="Error at the 50 ms gate", xlabel="Hz", ylabel="ppm", ylim=(0, 0.6))
    for axes in (relay, reply, error):
        axes.legend(fontsize=8, loc="lower right" if axes is not error else "upper left")
        axes.grid(alpha=0.3)
    # So that the same figures give the same small file.
    with mpl.rc_context({"svg.fonttype": "none", "svg.hashsalt": "utach"}):
        figure.savefig(path, metadata={"Date": None} if path.suffix == ".svg" else None)
