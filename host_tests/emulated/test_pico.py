"""The output of `utach build` on the emulated Pico, in what only that board has."""

import pytest

from host_tests.rigs.analog import SINE_CHANNEL, with_voltage
from host_tests.rigs.bench import MS, relays
from host_tests.rigs.built import await_answer
from host_tests.rigs.pico import needs_image, pico, running_pico
from utach_tools.virtual.wiring.sine import SineSignal

pytestmark = needs_image


def test_no_edge_is_lost_when_the_dma_count_runs_out():
    rig = running_pico()
    rig.board.skip_transfers(rig.board.busy_dma_channels()[0], 256)  # the stamps' channel
    rig.turn(10_000)
    rig.run(0.01)
    rig.turn(0)
    before, given = rig.live().pulses, rig.wiring.square.a.count(rig.now_ns)
    assert before == 2**24 - 256 + 100
    rig.turn(10_000)
    rig.run(0.005)
    began_ns = rig.now_ns
    rig.run(0.06)
    assert rig.hz() == pytest.approx(10_000, rel=0.5e-6)
    assert rig.relay_history(began_ns) == []
    rig.turn(0)
    rises = (rig.wiring.square.a.count(rig.now_ns) + 1) // 2 - (given + 1) // 2
    assert rig.live().pulses - before == rises > 256


def test_a_change_is_stored_within_1_s_under_the_heaviest_stream():
    rig = running_pico({"profile": "f98a", "input.mode": "both"}, 40_000)
    rig.wiring.voltages[SINE_CHANNEL] = SineSignal(40_000)
    rig.board.flash.erase_ns = 45 * MS
    rig.set("input.pulses_per_rev", 7)
    rig.write(0x29, 1)
    rig.run(0.98)
    assert len(rig.sent_since(rig.now_ns - 100 * MS)) > 100
    rig.board.power_cycle()
    await_answer(rig)
    assert rig.get("input.pulses_per_rev") == 7


def test_storing_a_setting_overruns_the_sine_s_ring_and_moves_no_relay():
    settings = {"serial.baud": 115200, "profile": "f98a", "input.mode": "sine"}
    rig = with_voltage(SINE_CHANNEL, SineSignal(50, 0.15), settings, pico())
    await_answer(rig)
    rig.run(0.12)
    rig.board.flash.erase_ns = 45 * MS
    rig.set("input.pulses_per_rev", 7)
    rig.run(0.7)
    live = rig.live()
    assert live.longest_stall_ms >= 45
    assert (live.hz, live.highest) == pytest.approx((50, 50), rel=2e-4)
    assert rig.relay_history() == [relays(5)]
