"""Watchdog, Ctrl-C, keys and the I2C parts on the modelled pyboard."""

import pytest

from host_tests.chips.stm32.board import ModelledPyboard
from host_tests.rigs.analog import with_sine
from host_tests.rigs.bench import DOWN, MS, SET, UP, bench, read_request, relays
from utach.status import FAULT_CANNOT_STORE, FAULT_STORE_UNREADABLE

REQUESTED, WATCHDOG, CRASH = 1, 2, 3


@pytest.fixture
def rig():
    rig = bench(ModelledPyboard, hz=50)
    rig.run(0.1)
    assert rig.relays == relays(5)
    return rig


def test_a_hang_releases_the_relays_within_a_second_and_the_unit_measures_again(rig):
    hung_ns = rig.now_ns
    rig.board.stall(5000 * MS)
    released_ns, state = rig.wiring.relay_changes[-1]
    assert (state, rig.board.resets) == (0, 1)
    assert 700 * MS < released_ns - hung_ns < 800 * MS
    rig.run(0.1)
    assert (rig.relays, rig.live().reset_cause) == (relays(5), WATCHDOG)


def test_a_stall_of_0_7_s_is_no_hang(rig):
    for _ in range(3):
        rig.board.stall(700 * MS)
        rig.run(0.0113)
    assert rig.board.resets == 0


def test_the_cause_crash_is_given_once(rig):
    def crash():
        rig.board.hardware.system.restart(CRASH)

    rig.board.unit.step = crash
    rig.run(0.001)
    assert rig.live().reset_cause == CRASH
    rig.board.interrupt()
    rig.board.start_firmware()
    assert rig.live().reset_cause == REQUESTED


def test_ctrl_c_in_a_reply_leaves_safe_outputs_no_dma_and_no_watchdog():
    rig = with_sine(50, make_board=ModelledPyboard)
    rig.run(0.2)
    rig.line.send(rig.now_ns, read_request(0x1000, 30))
    rig.run_to(lambda: rig.line.from_unit, 0.1)
    assert rig.relays == relays(5)
    rig.board.interrupt()
    assert (rig.relays, rig.line.driven_at(rig.now_ns), rig.board.chip.streams) == (0, False, {})
    rig.board.stall(10_000 * MS)
    assert rig.board.resets == 0
    rig.board.start_firmware()
    rig.run(0.25)
    assert rig.hz() == pytest.approx(50, rel=2e-4)


def test_each_key_is_on_its_own_pin(rig):
    for key in (SET, UP, DOWN, 0):
        rig.wiring.keys = key
        assert rig.board.hardware.pins.keys() == key


def test_a_setting_is_in_the_eeprom_within_a_second_while_the_dac_keeps_its_pace(rig):
    rig.write(0x27, 60)
    for _ in range(1000):
        rig.run(0.001)
        assert rig.now_ns - rig.wiring.dac.written_ns < 10 * MS
    rig.board.power_cycle()
    assert rig.read(0x27) == [60]


def test_without_the_eeprom_the_unit_runs_and_says_that_it_cannot_store():
    def without_eeprom(values, wiring):
        del wiring.i2c.devices[0x50]
        return ModelledPyboard(values, wiring)

    rig = bench(without_eeprom, {"input.pulses_per_rev": 12}, hz=50)
    rig.run(0.1)
    live = rig.live()
    assert (live.faults, live.rpm) == (
        FAULT_CANNOT_STORE | FAULT_STORE_UNREADABLE,
        pytest.approx(250),
    )


def test_six_changing_digits_are_shown_25_times_a_second(rig):
    rig.run(3.1)
    text = rig.board.unit._panel.text
    for number in range(1, 9):
        rig.turn(111_111 * number)
        rig.run_to(lambda: text[:16].decode() != rig.display[0], 0.2)
        wanted = text[:16].decode()
        rig.run_to(lambda wanted=wanted: rig.display[0] == wanted, 0.04)
        rig.run(0.1)


def test_a_held_bus_gets_nine_clocks_and_a_stop(rig):
    pads, levels, seen = rig.board.chip.pads, {"Y9": 1, "Y10": 1}, []
    for name in levels:

        def note(trace, name=name):
            if trace.count(rig.now_ns) % 2 != levels[name]:
                levels[name] ^= 1
                seen.append((name, levels[name]))

        pads[name].load = note
    rig.wiring.i2c.held_low = True
    rig.run(0.024)
    assert seen.count(("Y9", 1)) == 9
    assert seen[-3:] == [("Y10", 0), ("Y9", 1), ("Y10", 1)]


@pytest.mark.parametrize("length", [1, 2, 16])
def test_reads_of_any_length_follow_each_other(length):
    board = ModelledPyboard()
    board.wiring.eeprom.memory[:] = bytes(range(256)) * 16
    board.interrupt()
    i2c = board.interpreter.load("utach.ports.stm32.i2c").I2c(board.pins)

    def transfer(begin, data):
        begin(0x50, data, len(data))
        while not (result := i2c.poll()):
            board.chip.now_ns += 700_000
        assert result == 1
        return data

    transfer(i2c.write, bytearray([0, 40]))
    both = transfer(i2c.read, bytearray(length)) + transfer(i2c.read, bytearray(length))
    assert list(both) == list(range(40, 40 + 2 * length))


def test_another_cpu_clock_is_refused_with_advice():
    board = ModelledPyboard()
    board.interrupt()
    board.interpreter.load("machine").freq = lambda: (
        84_000_000,
        84_000_000,
        21_000_000,
        42_000_000,
    )
    with pytest.raises(RuntimeError, match=r"machine\.freq\(168_000_000\)"):
        board.interpreter.load("utach.ports.stm32.hardware").check_chip()
