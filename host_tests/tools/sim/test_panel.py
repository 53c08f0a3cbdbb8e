"""The front panel, worked by its keys and read from the screen."""

import asyncio
import html
import re
from xml.etree import ElementTree

import pytest

from host_tests.rigs.sim_parts import SimBench
from utach.panel.keys import UP
from utach_tools.config.parse import settings_from
from utach_tools.sim.faces import relay_rule
from utach_tools.sim.finger import Finger
from utach_tools.sim.panel import FrontPanel, Key
from utach_tools.sim.picture import draw

MS = 1_000_000


def words_of(svg):
    """All that can be seen, without its spaces."""
    return "".join(html.unescape("".join(re.findall(r">([^<]*)</text>", svg))).split())


def at_the_panel(scenario, settings=None, **signal):
    bench = SimBench(settings, **signal)
    bench.wait(3.2, tick_s=0.1)
    panel = FrontPanel(bench.runner)

    async def run():
        async with panel.run_test(size=(80, 24)) as pilot:

            async def after(*keys, seconds=0.4):
                await pilot.press(*keys)
                bench.wait(seconds, tick_s=0.1)
                panel.redraw()
                await pilot.pause()
                return words_of(panel.export_screenshot())

            await scenario(after, pilot, bench)

    asyncio.run(run())


def lit(pilot):
    return [str(lamp.content) for lamp in pilot.app.query(".lamp.lit")]


def test_the_keys_work_the_machine_and_all_of_it_shows_at_80_by_24():
    async def scenario(after, pilot, bench):
        screen = await after()
        for words in (
            "50.0000Hz",
            "CW----5--",
            "12.00mA",
            "/dev/pts/3",
            "96008N1",
            "qquit",
            "≥140%",
        ):
            assert words in screen
        assert lit(pilot) == ["J5"]
        screen = await after("pageup", "pageup", "left", "r")
        assert "59.5000Hz" in screen and "CCW----56-" in screen and "13.52mA" in screen
        assert lit(pilot) == ["J5", "J6"]
        assert re.search(r"Events.*sJ6closed", screen)
        assert "wirecut" in await after("x", seconds=0.6)
        assert lit(pilot) == ["J1", "J2", "J3", "J4"]
        assert "59.5000Hz" in await after("x")
        assert "demorunning" in await after("d")
        screen = await after("0")
        assert "stopped" in screen and "demorunning" not in screen
        await pilot.press("q")
        assert pilot.app.return_code == 0

    at_the_panel(scenario)


def test_the_keys_spoil_the_wheel_and_mend_it_and_keep_the_demo_from_ending():
    async def scenario(after, pilot, bench):
        bench.runner.ends_with_demo = True
        assert "60-2,1%pitcherror,5spikes/s" in await after("m", "m", "p", "n", seconds=0.1)
        assert not bench.runner.ends_with_demo
        assert "Wheel60teethSensor" in await after("m", "p", "n", seconds=0.1)
        pulses = bench.board.unit.reading.pulses
        await after("0", seconds=0.1)
        before = pulses.low
        await after("k", seconds=0.1)
        assert pulses.low == before + 1

    at_the_panel(scenario)


def test_set_up_and_down_reach_the_unit_by_keyboard_and_by_mouse():
    async def scenario(after, pilot, bench):
        assert "CP2" in await after("enter", "enter", "up", "up", "up", "down", seconds=0.8)
        await pilot.click(pilot.app.query(Key)[1])
        assert "CP3" in await after()

    at_the_panel(scenario)


def test_a_current_sensor_shows_amperes_and_volts_and_a_signal_ends_the_panel():
    async def scenario(after, pilot, bench):
        screen = await after("r")
        assert "-5A50%" in screen
        assert float(re.search(r"([\d.]+)V0-10V", screen)[1]) == pytest.approx(2.5, abs=0.02)
        bench.runner.stop()
        await pilot.app.workers.wait_for_complete()
        assert pilot.app.return_code == 0

    at_the_panel(scenario, {"profile": "ct03"}, amps=5)


@pytest.mark.parametrize(
    ("mode", "plain", "inverted"),
    [("over", "≥ 5 %", "< 5 %"), ("under", "≤ 5 %", "> 5 %"), ("fault", "fault", "no fault")],
)
def test_the_words_under_a_lamp_say_when_it_is_lit(mode, plain, inverted):
    for flag, words in enumerate((plain, inverted)):
        values = settings_from({"relays.j1": {"mode": mode, "setpoint": "5%", "inverted": flag}})
        assert relay_rule(values, 0).plain == words


@pytest.mark.parametrize(("gap_ms", "presses"), [(1, 20), (150, 20), (33, 2)])
def test_each_keystroke_is_a_press_unless_the_keyboard_repeats(gap_ms, presses):
    finger = Finger()
    down = "0"
    for now_ms in range(1000, 5000):
        if now_ms in range(1000, 1000 + 20 * gap_ms, gap_ms):
            finger.strike(UP, now_ms * MS)
        down += str(finger.keys_down(now_ms * MS))
    assert down.count(f"0{UP}") == presses
    assert down.endswith("0")


def test_the_picture_is_the_same_each_time_and_fetches_nothing():
    svg = asyncio.run(draw())
    assert svg == asyncio.run(draw())
    assert ElementTree.fromstring(svg).tag == "{http://www.w3.org/2000/svg}svg"
    assert svg.count("http") == 1
    assert "58.5000Hz" in words_of(svg)
    assert not re.search(r"\s|&#160;", "".join(re.findall(r'"panel-r\d+"[^>]*>([^<]*)<', svg)))
