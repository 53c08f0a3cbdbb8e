"""Sine and current on the modelled pyboard, read over the bus."""

import pytest

from host_tests.chips.stm32.board import ModelledPyboard
from host_tests.rigs.analog import CURRENT_CHANNEL, with_sine, with_voltage
from host_tests.rigs.bench import MS, relays
from utach_tools.virtual.wiring import steady


@pytest.mark.parametrize("amplitude_v", [0.15, 1.65])
@pytest.mark.parametrize("hz", [7, 24.9, 50, 1000, 20_000, 50_000])
def test_a_sine_reads_within_a_5000th(hz, amplitude_v):
    rig = with_sine(hz, make_board=ModelledPyboard, amplitude_v=amplitude_v)
    rig.run(3 / hz + 0.16)
    assert rig.hz() == pytest.approx(hz, rel=2e-4)


def test_the_slowest_sine_reads_across_wraps_of_the_cycle_counter():
    rig = with_sine(0.1, make_board=ModelledPyboard, turns=0.22)
    rig.board.pass_ns = 3 * MS
    rig.run(30.1)
    assert rig.hz() == pytest.approx(0.1, rel=2e-4)


def test_both_inputs_run_together():
    rig = with_sine(50, "both", square_hz=50, make_board=ModelledPyboard)
    rig.run(0.2)
    assert (rig.hz(), rig.relay_history()) == (pytest.approx(50, rel=0.5e-6), [relays(5)])


@pytest.mark.parametrize("amperes", [-10, 0, 2.5, 10])
def test_a_current_reads_within_a_500th_of_the_range(amperes):
    voltage = steady(1.65 + 0.15 * amperes)
    rig = with_voltage(CURRENT_CHANNEL, voltage, {"profile": "ct03"}, ModelledPyboard)
    assert rig.live().amperes == pytest.approx(amperes, abs=0.02)


def test_the_input_can_be_changed_while_the_unit_runs():
    rig = with_sine(1000, make_board=ModelledPyboard)
    rig.wiring.voltages[CURRENT_CHANNEL] = steady(1.65 + 0.15 * 4)
    rig.set("profile", 4)
    assert rig.live().amperes == pytest.approx(4, abs=0.02)
    rig.set("profile", 0)
    rig.run(0.16)
    assert rig.hz() == pytest.approx(1000, rel=2e-4)


@pytest.fixture
def board():
    board = ModelledPyboard()
    board.interrupt()
    board.adc = board.interpreter.load("utach.ports.stm32.adc").Adc(board.pins)
    return board


@pytest.mark.parametrize(("rate_hz", "length"), [(200_000, 1024), (16_000, 512)])
def test_no_lap_of_the_ring_is_lost_in_any_stall_nor_at_the_wrap(board, rate_hz, length):
    board.adc.start(0, rate_hz, length)
    began_ns, lap_ns = board.now_ns, length * 10**9 // rate_hz
    for stall_ns in [0, 1, lap_ns // 2, lap_ns - 1, lap_ns, 7 * lap_ns + 999, *[5 * 10**9] * 18]:
        board.chip.now_ns += stall_ns
        due = (board.now_ns - began_ns) * rate_hz // 10**9
        assert (board.adc.written() - due) % 2**24 in (0, 1)


def test_a_ring_longer_than_the_buffer_is_refused(board):
    with pytest.raises(ValueError, match="too long"):
        board.adc.start(0, 200_000, 2048)


def test_an_adc_that_has_stopped_is_an_error_and_no_frozen_reading(board):
    board.adc.start(0, 200_000, 1024)
    board.interpreter.load("utach.ports.stm32.dma").stop_stream(8)
    board.run_until(board.now_ns + MS)
    with pytest.raises(OSError, match="ADC has stopped"):
        board.adc.written()
