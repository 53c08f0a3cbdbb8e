"""Stored copies that this release cannot use: damaged ones, and those of a newer release."""

import pytest

from host_tests.rigs.bench import INDEX, bench, relays
from host_tests.storage.media import (
    DAMAGED,
    LOST,
    NEWER,
    NOT_STORED,
    TEETH,
    InFiles,
    in_force,
    numbered,
    restart,
    run_slowly,
)
from host_tests.storage.stored_form import record_of
from utach_tools.virtual.board import SimulatedBoard

OLDER, LAST = record_of(numbered(1), 1), record_of(numbered(2), 2)
CLEAR_LATCHES, FACTORY_SETTINGS, RESTART = 2, 4, 5
LONGEST_RECORD_VALUES = (1000 - 12) // 4
NEWER_RECORDS = {
    "a later format": record_of(numbered(3), 3, version=2),
    "one more setting": record_of((*numbered(3), 1), 3),
    "the longest record": record_of(range(LONGEST_RECORD_VALUES), 3),
}


def damaged(record, at=50):
    return record[:at] + bytes([record[at] ^ 1 << at % 8]) + record[at + 1 :]


def test_any_damaged_byte_is_detected_and_the_last_good_copy_is_used(medium):
    for at in range(len(LAST)):
        assert medium(OLDER, damaged(LAST, at)).start() == (numbered(1), DAMAGED)
        assert medium(damaged(OLDER, at), LAST).start() == (numbered(2), DAMAGED)
        assert medium(damaged(LAST, at)).start() == (numbered(0), DAMAGED | LOST)


def test_a_file_cut_short_anywhere_is_detected():
    for length in range(len(LAST)):
        assert InFiles(OLDER, LAST[:length]).start() == (numbered(1), DAMAGED)


def test_a_value_out_of_range_under_a_good_crc_is_damage_and_none_of_its_set_is_taken(medium):
    values = list(numbered(2))
    values[INDEX["relays.j7.mode"]] = 99
    assert medium(OLDER, record_of(values, 2)).start() == (numbered(1), DAMAGED)


@pytest.mark.parametrize(
    ("first", "number", "faults", "label"),
    [(OLDER, 1, DAMAGED, "MEM!"), (damaged(OLDER), 0, DAMAGED | LOST, "SET!")],
    ids=["one", "both"],
)
def test_damage_shows_on_display_and_bus_until_it_is_acknowledged(
    medium, first, number, faults, label
):
    store = medium(first, damaged(LAST))
    rig = store.unit()
    run_slowly(rig, 3.3)
    assert (in_force(rig), rig.live().faults) == (numbered(number), faults)
    assert rig.display[1].endswith(label)
    assert store.writes == 0
    rig.command(CLEAR_LATCHES)
    rig.run(1.2)
    assert (rig.live().faults, store.start()) == (0, (numbered(number), 0))
    assert label not in rig.display[1]


@pytest.mark.parametrize("kind", NEWER_RECORDS)
def test_a_newer_releases_store_is_reported_and_left_as_it_is(medium, kind):
    store = medium(NEWER_RECORDS[kind], LAST)
    before = store.content()
    rig = store.unit()
    rig.set(TEETH, 60)
    rig.command(CLEAR_LATCHES)
    run_slowly(rig, 3.3)
    live = rig.live()
    assert (live.faults, live.status & NOT_STORED, rig.get(TEETH)) == (NEWER, NOT_STORED, 60)
    assert rig.display[1].endswith("NEW!")
    rig.command(RESTART)
    rig.run(0.05)
    assert (rig.live().reset_cause, in_force(rig)) == (1, numbered(2))
    assert store.content() == before


def test_factory_settings_replace_a_newer_releases_store(medium):
    store = medium(NEWER_RECORDS["a later format"], record_of(numbered(4), 4, version=2))
    rig = store.unit()
    rig.command(FACTORY_SETTINGS)
    rig.run(1.2)
    assert rig.live().faults == 0
    restart(rig)
    assert (in_force(rig), rig.live().faults) == (numbered(0), 0)


@pytest.mark.parametrize("stored", [damaged(LAST), NEWER_RECORDS["a later format"]])
def test_lost_settings_brake_nothing_until_the_fault_is_cleared(medium, stored):
    """The machine is at its rated 10 Hz, which is 20 % to the factory's settings."""
    rig = medium(stored).unit(hz=10)
    run_slowly(rig, 1)
    rig.set(TEETH, 60)
    run_slowly(rig, 1)
    assert rig.live().faults & LOST
    assert not any(rig.relay_history())
    rig.command(CLEAR_LATCHES)
    assert (rig.live().faults & LOST, rig.relays) == (0, relays(2, 3, 4))


@pytest.mark.parametrize(
    ("built_in", "closed"), [({}, relays()), ({"relays.j7.mode": "fault"}, relays(2, 3, 4, 7))]
)
def test_an_unreadable_store_closes_fault_relays_and_brakes_only_by_built_in_settings(
    built_in, closed
):
    def without_eeprom(values, wiring):
        del wiring.i2c.devices[0x50]
        return SimulatedBoard(values, wiring, lambda: None)

    rig = bench(without_eeprom, built_in, hz=10)
    run_slowly(rig, 1)
    assert (rig.relays, bool(rig.live().faults & LOST)) == (closed, not built_in)
