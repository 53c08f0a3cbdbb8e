"""Skipping through silence changes nothing that the unit does, and saves nearly all passes."""

from array import array

import numpy as np
import pytest

from utach_tools.config.parse import settings_from
from utach_tools.replay.pacer import Pacer
from utach_tools.replay.player import Player
from utach_tools.replay.recording import Recording, Samples
from utach_tools.replay.stretch import RecordedSine
from utach_tools.virtual.board import SimulatedBoard

S = 10**9
CHORE_ROUND_S = 0.004  # creep is watched in one pass of ten, at any pace


def pulses(*bursts):
    """Each burst is a start, a frequency and a count."""
    return array(
        "q",
        [round(S * (at_s + n / hz / 2)) for at_s, hz, count in bursts for n in range(2 * count)],
    )


@pytest.fixture
def passes(monkeypatch):
    count, run_until = [0], SimulatedBoard.run_until

    def counted(board, time_ns):
        count[0] += -((board.now_ns - time_ns) // board.pass_ns)
        run_until(board, time_ns)

    monkeypatch.setattr(SimulatedBoard, "run_until", counted)
    return count


def play(edges_ns, seconds, settings, every_s=60, sine=None):
    player = Player(Recording([edges_ns], round(seconds * S)), sine, settings_from(settings))
    rows = list(player.lines(round(every_s * S), detail=True))
    return rows, [[change.time_s for change in relay] for relay in player.history.relays]


def test_rows_and_relays_are_those_of_a_run_with_every_pass(monkeypatch):
    settings = {
        "input": {"zero_below_hz": 0.5},
        "creep": {"still_s": 1, "teeth": 2},
        "relays.j1": {"setpoint": "1.5%", "on_delay_ms": 1705},
        "relays.j2": {"startup_bypass_s": 3},
        "relays.j5": {"off_delay_ms": 2505},
        "relays.j7": {"mode": "creep"},
    }
    edges_ns = pulses((0.001, 50, 10), (4.503, 0.9, 2))
    rows, relays = play(edges_ns, 8, settings, every_s=0.1)
    monkeypatch.setattr(Pacer, "_stride_ns", lambda _: 370_000)
    true_rows, true_relays = play(edges_ns, 8, settings, every_s=0.1)
    assert all(true_relays[relay] for relay in (0, 1, 2, 3, 4, 6))
    for times_s, true_times_s in zip(relays, true_relays, strict=True):
        assert times_s == pytest.approx(true_times_s, abs=CHORE_ROUND_S)
    for row, true_row in zip(rows[1:], true_rows[1:], strict=True):
        cells, true_cells = row.split(","), true_row.split(",")
        assert cells[3:7] == true_cells[3:7]
        assert float(cells[1]) == pytest.approx(float(true_cells[1]), rel=0.01)


def test_long_delays_end_on_time_in_an_idle_hour_of_few_passes(passes):
    settings = {
        "creep": {"still_s": 1800, "teeth": 2},
        "relays.j1": {"on_delay_ms": 600_000},
        "relays.j2": {"startup_bypass_s": 3000},
        "relays.j7": {"mode": "creep"},
    }
    edges_ns = pulses((0.001, 50, 10), (1500, 1 / 30, 1), (3500, 1 / 30, 2))
    _, relays = play(edges_ns, 3600, settings)
    assert relays[0] == pytest.approx([0.181 + 1 / 2.5 + 600], abs=0.002)
    assert relays[1] == pytest.approx([relays[4][0] + 3000], abs=0.002)  # from the first reading
    assert relays[6] == pytest.approx([3530], abs=CHORE_ROUND_S)
    assert passes[0] < 20_000  # of the 9.7 million that fit


def test_rows_at_standstill_cost_no_passes(passes):
    rows, _ = play(pulses((0.001, 50, 10)), 100, {}, every_s=0.01)
    assert rows[-1].startswith("100.000000,0,0,none,10,")
    assert len(rows) == 10_001 > passes[0]


def test_ten_times_the_edges_take_no_more_than_ten_times_the_passes(passes):
    settings = {"input": {"zero_below_hz": 10}}
    play(pulses((1, 50, 5)), 100, settings)
    few = passes[0]
    play(pulses(*((1 + 100 * n, 50, 5) for n in range(10))), 1000, settings)
    assert passes[0] - few <= 10 * few


def test_a_sine_that_starts_after_an_idle_minute_is_read(passes):
    times_s = np.append(0, 60 + np.arange(1000) / 5000)
    volts = np.sin(2 * np.pi * 50 * times_s).astype(np.float32)
    sine = RecordedSine(Samples((times_s * S).astype(np.int64), volts), 1, 1.65)
    settings = {"input": {"mode": "sine", "zero_below_hz": 10}}
    rows, relays = play(array("q"), 60.2, settings, sine=sine)
    assert float(rows[-1].split(",")[1]) == pytest.approx(50, rel=1e-3)
    assert 60 < relays[4][0] < 60.1
    assert passes[0] < 3000
