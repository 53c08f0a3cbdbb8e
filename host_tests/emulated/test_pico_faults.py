"""Hangs, crashes, Ctrl-C and a dead I2C bus on the emulated RP2040."""

import pytest

from host_tests.chips.fork import forked
from host_tests.rigs.bench import DOWN, MS, SET, UP, read_request, relays, sealed
from host_tests.rigs.built import await_answer
from host_tests.rigs.pico import needs_image, pico, running_pico
from utach_tools.build import bundled

pytestmark = needs_image

HANG, CRASH = SET | UP, SET | DOWN  # two keys at once mean nothing to the firmware itself
BY_WATCHDOG, BY_CRASH = 2, 3
FAULTY_KEYS = f"""
from utach.ports.rp2.hardware import Pins

def faulty(self, sound=Pins.keys):
    down = sound(self)
    while down == {HANG}:
        pass
    return down // (down != {CRASH})

Pins.keys = faulty
"""
LONG_READ = read_request(0x1100, 125)  # its reply lasts 22 ms


@pytest.fixture(scope="module")
def turning():
    main = FAULTY_KEYS + bundled.MAIN.read_text()
    make_board = pico({"main.py": main}, console=True)
    rig = running_pico({"input.rated_hz": 1000, "input.mode": "both"}, 1200, make_board)
    rig.run_to(lambda: rig.relays == relays(5, 6), 0.1)
    return rig


def begin_a_long_reply(rig):
    end_ns = rig.line.send(rig.now_ns + 2 * MS, LONG_READ)
    rig.run_to(lambda: rig.sent_since(end_ns), 0.01)
    return rig.line.from_unit[-1]


@pytest.mark.parametrize(("keys", "cause"), [(HANG, BY_WATCHDOG), (CRASH, BY_CRASH)])
def test_b11_a_hang_or_a_crash_releases_all_and_the_unit_measures_again(turning, keys, cause):
    def scenario(rig):
        reply = begin_a_long_reply(rig)
        rig.wiring.keys, struck_ns = keys, rig.now_ns
        rig.run_to(lambda: rig.relays == 0, 1, step_s=0.005)
        assert reply.driver_off_ns - struck_ns < 25 * MS
        rig.wiring.keys = 0
        await_answer(rig)
        rig.run(0.06)
        live = rig.live()
        assert (live.reset_cause, live.hz) == (cause, pytest.approx(1200))
        assert rig.relays == relays(5, 6)
        assert not any(state & ~relays(5, 6) for state in rig.relay_history())
        assert (b"ZeroDivisionError" in rig.board.console_output) == (keys == CRASH)

    forked(turning, scenario)


def test_b11_a_reply_across_the_wrap_of_the_microseconds_releases_the_driver(turning):
    def scenario(rig):
        rig.board.skip_ticks(2**30 * 1000 - rig.now_ns - 30 * MS)
        rig.run(0.015)
        reply = begin_a_long_reply(rig)
        rig.run(0.03)
        assert reply.data == sealed(reply.data[:253])
        assert 0 <= reply.driver_off_ns - reply.end_ns <= 100_000
        assert rig.read(0x14) == [1]

    forked(turning, scenario)


def test_ctrl_c_gives_a_repl_with_safe_outputs_no_dma_and_no_watchdog(turning):
    def scenario(rig):
        reply = begin_a_long_reply(rig)
        assert rig.board.busy_dma_channels()
        rig.board.type(b"\x03")
        rig.run_to(lambda: b">>>" in rig.board.console_output, 0.2)  # after a silence on USB
        assert (rig.relays, rig.board.busy_dma_channels()) == (0, [])
        assert reply.driver_off_ns
        rig.run(1)
        rig.board.type(b"print('x' * 3, [6 * 7])\r")
        rig.run_to(lambda: b"xxx [42]" in rig.board.console_output, 0.1)
        assert (rig.relays, rig.board.resets) == (0, 0)

    forked(turning, scenario)


@pytest.mark.parametrize("fault", ["unplugged", "held low"])
def test_d3_display_and_dac_recover(fault):
    rig = running_pico(hz=100)
    i2c, plugged = rig.wiring.i2c, dict(rig.wiring.i2c.devices)
    rig.run(0.06)
    if fault == "unplugged":
        i2c.devices.clear()
    i2c.held_low = fault == "held low"
    rig.wiring.lcd.power_up()
    rig.wiring.dac.code = None
    rig.board.skip_ticks(3000 * MS)  # to the display's next fresh start
    rig.run(0.2)  # the trip is stored first
    assert rig.live().faults == 16 | 32
    i2c.devices.update(plugged)
    i2c.held_low = False
    rig.run_to(lambda: rig.display == ("     100.000 Hz ", "CW  ----567     "), 0.5, step_s=0.02)
    assert (rig.wiring.dac.code, rig.live().faults) == (3413, 0)
