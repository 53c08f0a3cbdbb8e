"""No signal or setting crashes a board, or stops its loop. `make fuzz` tries many more."""

import numpy as np
import pytest

from host_tests.properties.wild_signals import play
from host_tests.rigs.analog import CURRENT_CHANNEL, fast_hz, with_voltage
from host_tests.rigs.bench import MS, bench, relays
from host_tests.rigs.board_arithmetic import NotOnABoardError, board_arithmetic
from host_tests.rigs.first_turns import PITCHES, run, turning
from host_tests.rigs.wheels import playing
from utach import buffers
from utach.measure.square import lesson
from utach.number import LARGEST, Number
from utach_tools.virtual.board import SimulatedBoard
from utach_tools.virtual.wiring import steady


@pytest.mark.parametrize("seed", range(15))
def test_a_wild_signal_restarts_nothing(seed):
    assert play(seed).board.resets == 0


@pytest.mark.parametrize(
    ("job", "complaint"),
    [
        (lambda: Number().digits(LARGEST + 9, 0), "would allocate"),
        (lambda: buffers.copy([0], 1 << 31, [0], 0, 1), "would wrap"),
        (lambda: buffers.put_word([0, 0], -1, 0), "outside a viper pointer"),
        (lambda: lesson.compare([1], [-1, -1]), "cannot shift"),
        (lambda: Number().set(1, 1, 0, 0), "does not end"),
    ],
)
def test_the_checks_see_what_only_a_board_would_mind(job, complaint):
    rig = bench(SimulatedBoard)
    rig.board.unit._measure = lambda _now_us: job()
    with board_arithmetic(), pytest.raises(NotOnABoardError, match=complaint):
        rig.run(0.001)


def test_a_stray_just_before_an_early_edge_is_no_tooth_of_negative_width():
    rises_ns = turning(PITCHES["12+1"], 50)
    strays_ns = np.interp([4.5, 17.94, 21.99, 26.73], range(len(rises_ns)), rises_ns)
    with board_arithmetic():
        assert fast_hz(run(13, 50, rises_ns, strays_ns, rises_ns[70])) == pytest.approx(50, 1e-3)


def test_a_long_silence_in_the_first_turn_does_not_hold_the_loop_up():
    rises_ns = np.arange(1, 200) * MS / 20
    rises_ns[10:] += 500 * MS
    with board_arithmetic():
        assert fast_hz(run(24, 20_000, rises_ns, (), rises_ns[-20])) == pytest.approx(20_000, 1e-3)


def test_the_wait_for_a_very_slow_wheel_s_next_edge_does_not_overflow():
    rises_ns = np.arange(1, 8) * 200e9
    settings = {"pulses_per_rev": 60, "zero_below_hz": 0.001}
    rig = playing(rises_ns, {"input": settings})
    rig.board.pass_ns = 2000 * MS
    with board_arithmetic():
        rig.run(1100)
    assert fast_hz(rig) == pytest.approx(1 / 200, 1e-3)


@pytest.mark.parametrize(("volts", "code"), [(3, 3413), (0.3, 0)])
def test_a_current_calibration_with_hardly_any_span_saturates(volts, code):
    current = {"zero_v": 1.65, "rated_v": 1.6501}
    settings = {"profile": "ct03", "current": current, "analog.low": "0%"}
    rig = with_voltage(CURRENT_CHANNEL, steady(volts), settings)
    with board_arithmetic():
        rig.run(0.3)
        live = rig.live()
    assert (abs(live.amperes), live.analog_code, rig.relays) == (1000, code, relays(5, 6, 7))
