"""The stream's rate. The input sweeps up, so that a frame that repeats a reading shows."""

from itertools import pairwise

import numpy as np

from host_tests.benchmark import signals, traffic
from host_tests.benchmark.figures import Figure, at_most
from host_tests.benchmark.reaction import USB_NOT_READ
from host_tests.rigs.bench import sealed

_SWEEP = 1.5  # per second: 0.15 % from frame to frame, well over the sine's resolution
_LEAD_IN_S, _TEETH = 0.08, 60

# The mode, which inputs are live, and where the sweep ends: at the rate that costs most.
CASES = {
    "square": ("square", True, False, 20_000),
    "sine": ("sine", False, True, 50_000),
    "both": ("both", True, True, 20_000),
    "both, sine dead": ("both", True, False, 20_000),
    "both, square dead": ("both", False, True, 20_000),
}


def started(target, case, seconds):
    """Return a unit that streams, with signal for this long."""
    mode, square, sine, top_hz = CASES[case]
    rig = target.running(signals.Input(mode, top_hz, _TEETH).settings)
    span_s = _LEAD_IN_S + seconds + 0.04
    from_hz = top_hz / np.exp(_SWEEP * span_s)
    cycles = np.arange(from_hz / _SWEEP * np.expm1(_SWEEP * span_s))
    rises_ns = rig.now_ns + 10_000 + 1e9 * np.log1p(cycles * _SWEEP / from_hz) / _SWEEP
    signals.give_cycles(rig, rises_ns if sine else signals.uneven(rises_ns, _TEETH), square, sine)
    rig.run(_LEAD_IN_S)
    rig.write(0x29, 1)
    rig.run(0.01)
    return rig


def measure(target, case, seconds, trouble=None):
    rig = started(target, case, seconds)
    rig.board.console.reading = trouble != USB_NOT_READ
    allocated, began_ns = rig.board.heap_allocated_bytes(), rig.now_ns
    onlooker = traffic.Onlooker(rig)
    onlooker.run(seconds)
    assert trouble == USB_NOT_READ or onlooker.usb_replies, "USB was not served"
    frames = [sent for sent in rig.sent_since(began_ns) if sent.driver_off_ns]
    per_second = (len(frames) - 1) * 1e9 / (frames[-1].start_ns - frames[0].start_ns)
    bad = sum(sent.data != sealed(b"\x01\x02\x00\x04" + sent.data[4:8]) for sent in frames)
    repeated = sum(old.data == new.data for old, new in pairwise(frames))
    text = f"{per_second:.0f}/s" + f", {bad} bad" * bool(bad)
    text += f", {repeated} repeated" * bool(repeated)
    holds = abs(per_second - 1024) <= 10.24 and not bad and not repeated
    return [
        Figure(
            "Stream",
            ", ".join(filter(None, [case, trouble])),
            text,
            "1024 ± 1 %",
            holds,
            per_second,
        ),
        at_most("Heap growth", "", rig.board.heap_allocated_bytes() - allocated, 0, "bytes"),
    ]
