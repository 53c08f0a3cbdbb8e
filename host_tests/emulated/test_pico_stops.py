"""How long changes of settings and storing stop the emulated Pico, and what chaos does to it."""

import numpy as np
import pytest

from host_tests.benchmark.signals import give_cycles
from host_tests.benchmark.targets import PICO
from host_tests.benchmark.traffic import Onlooker
from host_tests.chips.fork import forked
from host_tests.rigs.analog import SINE_CHANNEL
from host_tests.rigs.bench import MS, bench, read_request, relays
from host_tests.rigs.options import EVERY_OPTION
from host_tests.rigs.pico import needs_image, pico, running_pico
from host_tests.storage.stored_form import SLOT_NAMES, values_in
from utach import schema
from utach_tools.virtual.wiring.sine import SineSignal

pytestmark = needs_image

STACK_END = 0x40000  # in RAM
# Each run ends before its changes are stored, as that is a stop of its own.
RUNS = [
    [("input.mode", schema.BOTH), ("profile", schema.CT03), ("input.mode", schema.SINE)],
    [("input.mode", schema.SINE), ("input.mode", schema.SQUARE), ("input.pulses_per_rev", 256)],
]


@pytest.fixture(scope="module")
def turning():
    rig = running_pico(EVERY_OPTION, 500)
    rig.wiring.voltages[SINE_CHANNEL] = SineSignal(500)
    rig.run_to(lambda: rig.relays == relays(5), 0.1)
    return rig


def longest_stop_ms(rig):
    stop_ms = rig.read(0x101D)[0]
    rig.command(1)  # clears it, within a round of the chores
    rig.run(0.008)
    return stop_ms


@pytest.mark.parametrize("changes", RUNS)
def test_no_change_stops_the_loop_for_over_25_ms(turning, changes, record_property):
    def scenario(rig):
        rig.board.model_flash_cache()
        longest_stop_ms(rig)
        stops_ms = []
        for key, value in changes:
            rig.set(key, value)
            rig.run(0.035)
            stops_ms.append(longest_stop_ms(rig))
        return stops_ms

    stops_ms = forked(turning, scenario)
    record_property("figures", {"stops": stops_ms})
    assert 0 < max(stops_ms) <= 25


def test_erases_of_400_ms_cause_no_reset_and_the_relays_act_between_them(turning, record_property):
    def scenario(rig):
        board = rig.board
        board.flash.erase_ns, board.flash.program_ns = 400 * MS, 3 * MS
        spare_stack = watch_stack(board)
        most_erases = 0
        for teeth in range(10, 20):
            rig.set("input.pulses_per_rev", teeth)
            rig.run(0.025)
            began_ns = rig.now_ns
            board.skip_ticks(250 * MS)
            rig.run(0.005)
            while (stored := stored_teeth(board)) != teeth:
                assert rig.now_ns - began_ns < 3000 * MS, stored
                rig.run(0.01)
            most_erases = max(most_erases, (rig.now_ns - began_ns) // (400 * MS))
            if most_erases > 1:
                break
        rig.run(0.03)
        return most_erases, longest_stop_ms(rig), board.resets, spare_stack()

    most_erases, stop_ms, resets, spare_stack_bytes = forked(turning, scenario)
    record_property("figures", {"stop": stop_ms, "spare stack": spare_stack_bytes})
    assert (most_erases > 1, resets) == (True, 0)
    assert 400 <= stop_ms <= 410
    assert spare_stack_bytes >= 1024


def watch_stack(board):
    """Return a function that gives the bytes at the stack's end that stay untouched from now."""
    end = next(iter(board.memories().values()))[STACK_END : STACK_END + 2048]
    end[:] = b"\x5a" * len(end)
    return lambda: len(end) - len(bytes(end).lstrip(b"\x5a"))


def give_chaos(rig, seconds):
    """Jumps of speed, strays and dropouts, at which a pass takes longest and calls nest deepest."""
    random = np.random.default_rng(0)
    periods_ns = random.choice([250_000, 500_000, 1_200_000], round(200 * seconds)).repeat(8)
    periods_ns = periods_ns * random.choice([0.3, 1, 1, 1, 2], len(periods_ns))
    give_cycles(rig, rig.now_ns + np.cumsum(periods_ns), sine=True)


def test_the_stack_holds_in_chaos_amid_long_reads_on_both_ports(record_property):
    rig = PICO.running({"input.mode": "both", "input.rated_hz": 2000})
    give_chaos(rig, 0.5)
    spare_stack = watch_stack(rig.board)
    onlooker = Onlooker(rig)
    for _ in range(6):
        rig.line.send(rig.now_ns, read_request(0x1000, 44))
        onlooker.run(0.08)
    record_property("figures", {"spare stack": spare_stack()})
    assert onlooker.usb_replies and rig.line.from_unit and len(rig.relay_history()) > 10
    assert spare_stack() >= 1024


def test_chaos_under_a_full_stream_does_not_starve_the_watchdog():
    rig = running_pico({"input.rated_hz": 2000}, 2000)
    rig.write(0x29, 1)
    feeds = rig.board.watchdog_feeds
    give_chaos(rig, 0.9)
    rig.run(0.9)
    assert (rig.board.resets, rig.board.watchdog_feeds - feeds >= 3) == (0, True)


def stored_teeth(board):
    files = board.files()
    records = [files[name] for name in SLOT_NAMES if name in files]
    newest = max(records, key=lambda record: record[4:8][::-1], default=None)
    return newest and values_in(newest)[schema.PULSES_PER_REV]


def test_an_rp2350_is_refused_before_any_pin_is_touched():
    main = """
import sys, time, utach_board
class FakeOs:
    machine = "Raspberry Pi Pico2 with RP2350"
    def uname(self):
        return self
sys.modules["os"] = FakeOs()
from utach.boot import run
run(utach_board)
"""
    rig = bench(pico({"main.py": main}, console=True), hz=50)
    rig.run_to(lambda: b">>>" in rig.board.console_output, 1, step_s=0.02)
    assert b"RuntimeError: utach needs an RP2040" in rig.board.console_output
    assert (any(rig.relay_history()), rig.board.busy_dma_channels()) == (False, [])
