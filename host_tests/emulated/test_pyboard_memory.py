"""Every input mode with every option on the emulated pyboard, whose heap and drive are small."""

from random import Random

import pytest

from host_tests.chips.fork import forked
from host_tests.chips.stm32.emulated import fat
from host_tests.rigs.analog import CURRENT_CHANNEL, SINE_CHANNEL
from host_tests.rigs.bench import INDEX, bench, relays
from host_tests.rigs.built import await_answer
from host_tests.rigs.options import EVERY_OPTION, MODES
from host_tests.rigs.pyboard import needs_pyboard_image, pyboard
from host_tests.storage.stored_form import eeprom_slot_of, record_of
from utach import schema
from utach_tools.build.board_file import load_board
from utach_tools.build.firmware import board_files
from utach_tools.config.parse import settings_from
from utach_tools.virtual.wiring import steady
from utach_tools.virtual.wiring.sine import SineSignal

HZ = 750  # 150 %
FREE_BLOCK_BYTES = 8 * 1024
SLOW_CHANGES = ("input.mode", "profile")
CHANGES = {  # raw values
    "input.mode": range(3),
    "profile": range(5),
    "input.pulses_per_rev": (0, 1, 8, 60, 256),
    "input.ride_through": (0, 1),
    "input.gate_ms": (5, 20, 50),
    "input.min_pulse_us": (0, 5),
    "input.loss_above": (0, 300_000),
    "relays.j5.off_delay_ms": (0, 1),
    "relays.j3.mode": (schema.OFF, schema.UNDER, schema.CREEP),
    "trace.span_s": (1000, 60_000),
    "acceleration.window_ms": (10, 1000),
    "analog.signal": range(6),
}


def started(built_in, stored=None):
    def make_board(values, wiring):
        wiring.voltages[SINE_CHANNEL] = SineSignal(HZ)
        wiring.voltages[CURRENT_CHANNEL] = steady(2.4)  # 5 A
        if stored:
            slot = eeprom_slot_of(record_of(settings_from(stored)))
            wiring.eeprom.memory[: len(slot)] = slot
        return pyboard(console=True)(values, wiring)

    rig = bench(make_board, built_in, HZ)
    await_answer(rig)
    return rig


def assert_measures(rig, is_current):
    rig.run(0.15)
    live = rig.live()
    if is_current:
        assert live.amperes == pytest.approx(5, abs=0.03)
    else:
        assert (live.hz, rig.relays) == (pytest.approx(HZ, rel=3e-4), relays(5, 6, 7))
    assert (live.faults, rig.board.resets) == (0, 0)
    assert rig.board.heap_largest_free_bytes() >= FREE_BLOCK_BYTES


def test_the_build_leaves_10_kb_of_the_drive_free(record_property):
    files = board_files(load_board("pyboard"), settings_from(EVERY_OPTION))
    used_bytes = fat.used_bytes(fat.pack(files))
    record_property("figures", {"used": used_bytes})
    assert used_bytes <= 85 * 1024


class TestOnTheEmulator:
    pytestmark = needs_pyboard_image

    @pytest.mark.parametrize("mode", MODES)
    @pytest.mark.parametrize("source", ["built in", "stored"])
    def test_each_mode_starts(self, mode, source, record_property):
        settings = EVERY_OPTION | MODES[mode]
        rig = started(settings) if source == "built in" else started(EVERY_OPTION, settings)
        assert_measures(rig, mode == "current")
        assert not rig.board.shows_drive  # there is no boot.py, so the unit has hidden it
        board = rig.board
        figures = {"used": board.heap_used_bytes(), "block": board.heap_largest_free_bytes()}
        record_property("figures", figures)

    def test_200_changes_leave_it_measuring_with_a_free_block(self, record_property):
        rig = started(EVERY_OPTION)
        random = Random(11)
        values = list(settings_from(EVERY_OPTION))
        blocks, stops_ms = [], {}
        for _ in range(200):
            key = random.choice([*CHANGES, *SLOW_CHANGES])
            value = random.choice([v for v in CHANGES[key] if v != values[INDEX[key]]])
            values[INDEX[key]] = value
            rig.set(key, value)
            rig.run(0.06 if key in SLOW_CHANGES else 0.02)
            blocks.append(rig.board.heap_largest_free_bytes())
            stops_ms[key] = max(stops_ms.get(key, 0), rig.read(0x101D)[0])
            rig.command(1)  # clears the longest stop
        record_property("figures", {"block": min(blocks), "stops": stops_ms})
        assert min(blocks) >= FREE_BLOCK_BYTES
        assert all(ms <= (200 if key in SLOW_CHANGES else 25) for key, ms in stops_ms.items())
        rig.set("relays.j3.mode", schema.UNDER)
        rig.run(0.02)

        def ends_in(mode):
            for key, value in {"profile": schema.F98B, "input.mode": mode}.items():
                rig.set(key, value)
                rig.run(0.06)
            assert_measures(rig, False)

        for mode in (schema.SQUARE, schema.SINE, schema.BOTH):
            forked(mode, ends_in)
