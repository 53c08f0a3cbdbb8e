"""Draws a trace."""

from pathlib import Path

from matplotlib.figure import Figure

from utach_tools.client.recorder.events import speed_text
from utach_tools.client.recorder.trace import Trace
from utach_tools.config.scale import Scale


def plot_trace(trace: Trace, scale: Scale, path: Path) -> None:
    """The file's suffix chooses the format."""
    unit, size = ("A", 1.0) if trace.in_amperes else ("Hz", 1.0)
    if scale.rpm_per_hz and not trace.in_amperes:
        unit, size = "rpm", float(scale.rpm_per_hz)
    rated = trace.rated * size
    peak_s, peak = trace.times_s[trace.peak_index], trace.speeds[trace.peak_index]
    figure = Figure(figsize=(8, 4), dpi=110, layout="constrained")
    axes = figure.subplots()
    axes.plot(trace.times_s, trace.speeds * size, linewidth=1.5)
    trip_label = trace.trigger.what if trace.trigger else "Trip"
    axes.axvline(0, color="tab:red", linestyle="--", linewidth=1, label=trip_label)
    peak_label = f"Peak: {speed_text(peak, trace.in_amperes, scale)} at {peak_s:.3f} s"
    axes.plot(peak_s, peak * size, "o", color="black", markersize=5, label=peak_label)
    axes.set_xlabel("Time from the trip (s)")
    axes.set_ylabel(f"{'Current' if trace.in_amperes else 'Speed'} ({unit})")
    percent = axes.twinx()
    low, high = axes.get_ylim()
    percent.set_ylim(100 * low / rated, 100 * high / rated)
    percent.ticklabel_format(useOffset=False)
    percent.set_ylabel("% of rated")
    axes.ticklabel_format(useOffset=False)
    axes.grid(alpha=0.3)
    figure.legend(loc="outside upper center", ncols=2, frameon=False)
    figure.savefig(path)
