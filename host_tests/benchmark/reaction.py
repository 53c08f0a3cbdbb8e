"""How soon relays and replies come. Both are timed in one run, with everything else busy."""

import numpy as np

from host_tests.benchmark import signals, traffic
from host_tests.benchmark.figures import Figure, at_most, timed
from host_tests.rigs.bench import MS, relays

I2C_HELD_LOW, USB_NOT_READ = "I2C held low", "USB not read"
_PATIENCE_NS = 3 * MS
_CLEAR_HIGHEST = 1  # which clears the longest pass too


def measure(target, input_name, events, baud=115200, trouble=None):
    source = signals.INPUTS[input_name]
    rig = target.running({**source.settings, "serial.baud": baud})
    rig.command(_CLEAR_HIGHEST)
    rig.wiring.i2c.held_low = trouble == I2C_HELD_LOW
    rig.board.console.reading = trouble != USB_NOT_READ
    allocated = rig.board.heap_allocated_bytes()
    start_ns = rig.now_ns + source.lead_in_ns
    ends_ns, end_ns = traffic.poll_rs485(rig, start_ns, events)
    causes_ns = [at for at in signals.give_ramps(rig, source, end_ns) if at < end_ns]
    rig.board.run_until(start_ns - 2 * MS)
    onlooker = traffic.Onlooker(rig)
    onlooker.run_until(end_ns + 8 * MS)
    assert trouble == I2C_HELD_LOW or len(onlooker.screens) > 1, "the display was not busy"
    assert trouble == USB_NOT_READ or onlooker.usb_replies, "USB was not served"

    case = ", ".join(filter(None, [input_name, f"{baud} baud" * (baud != 115200), trouble]))
    figures = [
        _relay_figure(rig, case, source, causes_ns, start_ns - 2 * MS),
        *_reply_figures(rig, case, target, ends_ns),
        at_most("Heap growth", "", rig.board.heap_allocated_bytes() - allocated, 0, "bytes"),
    ]
    pass_ms = rig.read(0x101C)[0] / 1000
    figures.append(Figure("Longest pass of the loop", "", f"{pass_ms:.2f} ms", value=pass_ms))
    if trouble != I2C_HELD_LOW:
        gap_ms = max(np.diff(sorted(onlooker.dac_writes_ns))) / MS
        figures.append(Figure("Analog output, longest gap", "", f"{gap_ms:.1f} ms", value=gap_ms))
    return figures


def _relay_figure(rig, case, source, causes_ns, since_ns):
    moves_ns, closed = [], 0
    for time_ns, state in rig.wiring.relay_changes:
        if state & relays(5) != closed:
            closed = state & relays(5)
            moves_ns += [time_ns] * (time_ns > since_ns)
    assert len(moves_ns) >= len(causes_ns), f"J5 moved {len(moves_ns)} of {len(causes_ns)} times"
    delays_us = [(move - cause) / 1000 for cause, move in zip(causes_ns, moves_ns, strict=False)]
    extra_us = source.extra_limit_us
    return timed("Edge to relay", case, delays_us, 1000 + extra_us, 2000 + extra_us)


def _reply_figures(rig, case, target, ends_ns):
    line_format = rig.line.format
    t35_us = line_format.t35_ns / 1000
    delays_us, releases_us = traffic.reply_times_us(rig, ends_ns, _PATIENCE_NS)
    reply = timed("Request to reply", case, delays_us, t35_us + 500, t35_us + 1500, t35_us)
    if unanswered := len(ends_ns) - len(delays_us):
        reply.text, reply.holds = f"{reply.text}, {unanswered} unanswered", False
    release_us = max(releases_us) if min(releases_us) >= 0 else min(releases_us)
    limit_us = 100 if target.is_pico else 1.25 * line_format.bit_ns / 1000
    baud = f"{line_format.baud} baud"
    return reply, at_most("Stop bit to driver released", baud, release_us, limit_us, "µs", 1)
