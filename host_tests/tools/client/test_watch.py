"""The watch screen, its plot and its statistics."""

import asyncio
import statistics

import pytest
from textual.widgets import Digits

from host_tests.rigs.adapter import Adapter
from host_tests.rigs.command_line import run
from utach_tools.client.ending import Ending
from utach_tools.client.master import Master, Target
from utach_tools.client.station import Station
from utach_tools.client.watch.follower import Follower
from utach_tools.client.watch.plot import plot, trace
from utach_tools.client.watch.screen import WatchScreen
from utach_tools.client.watch.trend import AMPERES, HZ, Statistics, Trend


def test_a_tiny_spread_about_a_large_mean_is_right():
    values = [5e6 + 1e-3 * (n % 7) for n in range(100)]
    seen = Statistics()
    for value in values:
        seen.add(value)
    assert seen.mean == pytest.approx(statistics.mean(values), abs=1e-7)
    assert seen.spread == pytest.approx(statistics.stdev(values), rel=1e-4)
    assert (seen.lowest, seen.highest) == (min(values), max(values))


def test_a_step_is_joined_and_a_gap_is_not():
    assert trace([(0, 0), (1, 1)], 0, 1, 2, 1) == ["⣀⣸"]
    assert trace([(0, 0), (0.5, None), (1, 1)], 0, 1, 2, 1) == ["⡀⠈"]


@pytest.mark.parametrize("values", [[], [0], [-2.5], [-1, 1], [0, 5e6]])
@pytest.mark.parametrize("view", [HZ, AMPERES])
def test_the_plot_fills_its_place_exactly_whatever_the_values(values, view):
    lines = plot([(1, value) for value in values], view, 30, 78, 9).plain.split("\n")
    assert [len(line) for line in lines] == [78] * 9


def test_the_screen_follows_keys_and_outlives_a_lost_unit(monkeypatch):
    adapter = Adapter(monkeypatch, {"input.pulses_per_rev": 10}, real_time=True)
    adapter.rig.run(2)
    trend = Trend()
    screen = WatchScreen(Follower(Master(Target("adapter", Station(), 0.01))), trend, Ending())

    def text(name):
        return str(screen.query_one(name).content)

    async def until_shown(value):
        async with asyncio.timeout(30):
            while screen.query_one(Digits).value != value:
                await asyncio.sleep(0.02)

    async def drive():
        async with screen.run_test(size=(80, 24)) as pilot:
            await until_shown("50.00000")
            assert [text("#lamp3"), text("#lamp4")] == ["J4 off", "J5 ON"]
            assert text("#health") == "Wheel learned, pitch error 0.00 %; 0 stray, 0 missed"
            assert "J5 closed" in text("#events")
            assert screen.query_one("#help").region.bottom == 24
            await pilot.press("v", "v", "t")
            await until_shown("300.000")
            assert text("#unit") == "rpm" and "120 s ago" in text("#plot")
            adapter.plugged = False
            await until_shown("----")
            assert text("#lamp4") == "J5 ?" and "port adapter" in text("#state")
            assert trend.statistics[HZ].count
            await pilot.press("r")
            assert not trend.statistics[HZ].count
            adapter.plugged = True
            await until_shown("300.000")
            await pilot.press("q")

    asyncio.run(drive())
    assert screen.return_code == 0


def test_without_a_terminal_each_event_is_told_once_and_the_lines_keep_their_columns(monkeypatch):
    adapter = Adapter(monkeypatch)
    rig = adapter.rig
    adapter.keep_running(lambda: rig.turn(60) if 2.5 < rig.now_ns / 1e9 < 2.7 else None)
    outcome = run("watch", "--seconds", 3, *Adapter.OPTIONS)
    assert outcome.err.count("J6 closed") == 1
    *lines, _ = outcome.out.splitlines()
    assert {tuple(line.split()[2:]) for line in lines} == {
        ("Hz", "cw", "relays", "0000100"),
        ("Hz", "cw", "relays", "0000110"),
    }
