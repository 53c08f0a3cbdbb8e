"""What outlives a restart and a power cut, and when it is stored."""

from random import Random

import pytest

from host_tests.rigs import black_box as box
from host_tests.rigs.bench import MS, bench, relays
from host_tests.rigs.black_box import CLOSED, STARTED, hold
from host_tests.storage.nor_flash import NorFlash
from utach_tools.build import littlefs_image
from utach_tools.virtual.board import SimulatedBoard

UNIT = {
    "serial.baud": 115200,
    "input.rated_hz": 1000,
    "relays.j6.latch": True,
    "relays.j7.latch": True,
    "relays.keep_latches": True,
}
CANNOT_STORE = 8


def in_eeprom():
    return None


def unit(slots=None, settings=None, hz=1000, memory=None):
    def make_board(values, wiring):
        if memory:
            wiring.eeprom.memory[:] = memory
        return SimulatedBoard(values, wiring, slots, pass_ns=MS)

    rig = bench(make_board, UNIT | (settings or {}), hz)
    rig.run(0.02)
    return rig


def trip_to(rig, hz):
    hold(rig, (hz, 0.05), (1000, 1.6))


def stored_trip(rig):
    """All but its state, which a power cut ends."""
    return box.last_trip(rig)[1:]


def test_a_restart_keeps_the_events_the_trip_and_the_latches_before_any_is_stored():
    rig = unit()
    hold(rig, (1300, 0.05), (1000, 0.05))
    events, trip = box.ring(rig), stored_trip(rig)
    rig.command(box.RESTART)
    rig.run(0.05)
    assert (rig.board.resets, rig.board.flash.writes) == (1, 0)
    after = box.ring(rig)
    assert after[: len(events)] == events
    assert (after[len(events)].what, after[len(events)].run) == ((STARTED, 1), 2)
    assert (stored_trip(rig), rig.relays) == (trip, relays(5, 6))
    rig.run(1.2)
    rig.board.power_cycle()
    assert stored_trip(rig) == trip


def test_a_restart_in_a_trip_leaves_its_first_out_and_goes_on_to_its_peak():
    rig = unit(settings={"relays.j6.latch": False})
    hold(rig, (1200, 0.05))
    first_out = box.last_trip(rig).first_out
    rig.command(box.RESTART)
    hold(rig, (1200, 0.05), (1300, 0.05))
    trip = box.last_trip(rig)
    assert (trip.first_out, trip.peak_hz) == (first_out, pytest.approx(1300, rel=1e-3))


@pytest.mark.parametrize("slots", [None, in_eeprom])
@pytest.mark.parametrize("keep", [True, False])
def test_a_power_cut_keeps_the_trip_and_with_the_setting_the_latches(slots, keep):
    rig = unit(slots, {"relays.keep_latches": keep})
    trip_to(rig, 1300)
    trip = stored_trip(rig)
    rig.turn(0)
    rig.board.power_cycle()
    rig.board.run_until(rig.now_ns + 1)
    assert rig.relays == relays(6) * keep  # in the first pass, with no speed known
    assert stored_trip(rig) == trip
    rig.command(box.CLEAR_LATCHES)
    rig.run(0.3)
    rig.board.power_cycle()
    rig.run(0.02)
    assert not rig.relays & relays(6)
    assert box.last_trip(rig).peak_hz == pytest.approx(1300, rel=1e-3)


def test_kept_memory_with_any_damaged_byte_latches_no_relay():
    for at in (1, 0x3F, 0x101, 1279, 1280):
        rig = unit()
        rig.board.hardware.system.kept[at] ^= 0x20
        rig.command(box.RESTART)
        rig.run(0.02)
        assert rig.relays == relays(5)
        assert [event.what for event in box.ring(rig)] == [(STARTED, 1), (CLOSED, 5)]


def test_flash_is_written_only_once_the_speed_has_fallen():
    rig = unit()
    hold(rig, (1200, 2), (1450, 2), (1160, 2), (1000, 0.9))
    assert rig.board.flash.writes == 0
    rig.run(0.3)
    assert rig.board.flash.writes == 1
    rig.run(3)
    assert rig.board.flash.writes == 1


def test_a_trip_in_the_middle_of_a_write_stops_it_and_holds_up_no_setting():
    rig = unit(settings={"relays.j6.latch": False})
    hold(rig, (1200, 0.05), (1000, 0.5))
    rig.run_to(lambda: rig.board.flash.writes, 1)
    rig.turn(2000)
    rig.board.stall(20 * MS)
    rig.run(0.5)
    assert list(rig.board.flash.files) == ["utach-settings.new"]
    rig.set("input.gate_ms", 70)
    rig.run(0.6)
    assert not rig.live().status & 1  # stored
    hold(rig, (1000, 1.2))
    rig.board.power_cycle()
    assert (rig.get("input.gate_ms"), round(box.last_trip(rig).peak_hz, -1)) == (70, 2000)


def test_an_eeprom_has_the_latch_and_then_the_peak_while_the_trip_is_still_under_way():
    rig = unit(in_eeprom)
    hold(rig, (1200, 0.3))
    assert unit(in_eeprom, memory=rig.wiring.eeprom.memory).relays == relays(5, 6)
    hold(rig, (1300, 1.4))
    restarted = unit(in_eeprom, memory=rig.wiring.eeprom.memory)
    assert box.last_trip(restarted).peak_hz == pytest.approx(1300, rel=1e-3)


def test_trips_without_end_are_stored_at_most_every_15_s_and_the_last_is_not_lost():
    rig = unit(settings={"relays.j6.latch": False})
    rig.board.pass_ns = 5 * MS
    for number in range(20):
        hold(rig, (1200 + number, 0.1), (1000, 1.4))
    assert rig.board.flash.writes <= 8 + 30 // 15
    rig.run(16)
    rig.board.power_cycle()
    rig.board.pass_ns = MS
    assert box.last_trip(rig).peak_hz == pytest.approx(1219, abs=0.4)


def test_a_write_that_fails_shows_and_is_repeated():
    rig = unit(in_eeprom)
    rig.wiring.i2c.held_low = True
    trip_to(rig, 1300)
    assert rig.live().faults & CANNOT_STORE
    rig.wiring.i2c.held_low = False
    rig.run(3)
    assert rig.live().faults == 0
    assert unit(in_eeprom, memory=rig.wiring.eeprom.memory).relays == relays(5, 6)


def test_a_damaged_copy_is_an_event_and_the_older_copy_is_used():
    rig = unit()
    trip_to(rig, 1300)
    trip_to(rig, 1450)
    files = rig.board.flash.files
    files["utach-settings.3"] = files["utach-settings.3"][:-1]
    rig.board.power_cycle()
    rig.run(0.02)
    assert (box.DAMAGED, 0) in [event.what for event in box.ring(rig)]
    assert rig.relays == relays(5, 6)


def found_at_a_start(rig):
    assert (rig.get("input.gate_ms"), rig.live().faults) == (70, 0)
    return stored_trip(rig)


def test_a_cut_at_any_step_in_flash_leaves_the_settings_and_the_old_or_the_new_trip(
    tmp_path, record_property
):
    (tmp_path / "main.py").write_text("m" * 100)
    flash = NorFlash.holding(littlefs_image.pack(tmp_path))
    rig = unit(flash.slots)
    rig.set("input.gate_ms", 70)
    rig.run(0.6)
    cuts = erases = 0
    for hz in (1200, 1250, 1300, 1350, 1450, 1500):
        old = stored_trip(rig)
        flash.steps.clear()
        trip_to(rig, hz)
        new = stored_trip(rig)
        assert found_at_a_start(unit(NorFlash(flash.blocks).slots)) == new != old
        erases += sum(step.erases for step in flash.steps)
        for step in flash.steps:
            for blocks in step.cuts(Random(hz)):
                cuts += 1
                assert found_at_a_start(unit(NorFlash(blocks).slots)) in (old, new)
    assert erases
    record_property("figures", {"cuts": cuts, "erases": erases})


def test_a_cut_at_any_byte_in_the_eeprom_leaves_the_settings_and_the_old_or_the_new_trip(
    record_property,
):
    rig = unit(in_eeprom, {"relays.j6.latch": False})
    rig.set("input.gate_ms", 70)
    rig.run(1.5)
    trip_to(rig, 1200)
    eeprom, random = rig.wiring.eeprom, Random(0)
    old, images = stored_trip(rig), []

    def program(address, value):
        page = address - address % eeprom.PAGE
        torn = bytearray(eeprom.memory)
        torn[page : page + eeprom.PAGE] = random.randbytes(eeprom.PAGE)
        images.extend((bytes(eeprom.memory), torn))
        eeprom.memory[address] = value

    eeprom.program = program
    hold(rig, (1300, 0.5))
    new = found_at_a_start(unit(in_eeprom, memory=eeprom.memory))
    assert new[-1] == box.last_trip(rig).first_out != old[-1]
    assert len(images) == 2 * (1 + 2 + 40 + 1)  # mark, length, record, mark
    images.append(eeprom.memory)
    assert {found_at_a_start(unit(in_eeprom, memory=image)) for image in images} == {old, new}
    record_property("figures", {"cuts": len(images)})
