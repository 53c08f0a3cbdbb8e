from random import Random

import pytest

from host_tests.rigs.bench import INDEX, MS, relays
from host_tests.storage.media import (
    CANNOT_STORE,
    DAMAGED,
    NOT_STORED,
    TEETH,
    UNREADABLE,
    InEeprom,
    eeprom_slots,
    in_force,
    numbered,
    restart,
    run_slowly,
    start_on,
    write_all,
)
from host_tests.storage.stored_form import EEPROM_LENGTH_AT, RELEASED_COUNT, record_of

PAGE_BYTES = 32


@pytest.mark.parametrize("copies", [0, 1, 2, 3])
def test_a_cut_at_any_byte_leaves_the_old_or_the_new_settings(copies, record_property):
    """The byte's whole page may be left with anything, as the part rewrites it all."""
    random = Random(copies)
    numbers = ([], [1], [1, 2], [3, 2])[copies]
    eeprom = InEeprom(*(record_of(numbered(number), number) for number in numbers))
    memory = bytearray(eeprom.memory)
    rig = eeprom.unit()
    write_all(rig, numbered(9))
    rig.run(1)
    assert eeprom.start() == (numbered(9), 0)
    assert len(eeprom.programmed) > len(record_of(numbered(9)[:RELEASED_COUNT]))
    allowed = (numbered(copies), 0), (numbered(9), 0)
    for address, value in eeprom.programmed:
        page = address - address % PAGE_BYTES
        torn = memory[:page] + random.randbytes(PAGE_BYTES) + memory[page + PAGE_BYTES :]
        assert start_on(eeprom_slots(memory)) in allowed
        assert start_on(eeprom_slots(torn)) in allowed
        memory[address] = value
    record_property("figures", {"bytes": len(eeprom.programmed)})


@pytest.mark.parametrize("at", [EEPROM_LENGTH_AT, EEPROM_LENGTH_AT + 1])
def test_a_damaged_length_is_detected(at):
    for bit in range(8):
        eeprom = InEeprom(record_of(numbered(2), 2), record_of(numbered(1), 1))
        eeprom.memory[at] ^= 1 << bit
        assert eeprom.start() == (numbered(1), DAMAGED)


def test_a_damaged_mark_of_completion_loses_nothing():
    eeprom = InEeprom(record_of(numbered(2), 2), record_of(numbered(1), 1))
    eeprom.memory[0] ^= 1
    assert eeprom.start() == (numbered(2), 0)


def test_without_the_part_the_unit_runs_on_its_built_in_settings_and_says_it_cannot_store():
    rig = InEeprom(record_of(numbered(5))).unit(hz=50)
    del rig.wiring.i2c.devices[0x50]
    restart(rig)
    assert in_force(rig) == numbered(0)
    rig.set(TEETH, 60)
    run_slowly(rig, 3.3)
    live = rig.live()
    assert (live.faults, live.status & NOT_STORED) == (CANNOT_STORE | UNREADABLE, NOT_STORED)
    assert (live.rpm, rig.relays) == (pytest.approx(50), relays(5))
    assert rig.display[1].endswith("READ")


def test_a_part_that_drops_out_in_a_write_is_reported_and_written_when_it_is_back():
    eeprom = InEeprom(record_of(numbered(1)))
    rig = eeprom.unit()
    write_all(rig, numbered(2))
    rig.run_to(lambda: len(eeprom.programmed) > 100, 1)
    del rig.wiring.i2c.devices[0x50]
    rig.run(0.2)
    assert rig.live().faults == CANNOT_STORE
    assert eeprom.start() == (numbered(1), 0)
    rig.wiring.i2c.devices[0x50] = rig.wiring.eeprom
    run_slowly(rig, 7)
    assert (rig.live().faults, eeprom.start()) == (0, (numbered(2), 0))


@pytest.mark.parametrize("stuck", [range(4096), [2048], [2048 + 100]], ids=["all", "mark", "cell"])
def test_a_write_that_the_part_acknowledges_and_drops_is_reported(stuck):
    eeprom = InEeprom(record_of(numbered(1)))
    rig = eeprom.unit()
    program = rig.wiring.eeprom.program
    rig.wiring.eeprom.program = lambda at, value: at in stuck or program(at, value)
    rig.set(TEETH, 60)
    rig.run(1)
    live = rig.live()
    assert (live.faults, live.status & NOT_STORED) == (CANNOT_STORE, NOT_STORED)


def test_the_dac_is_written_every_10_ms_while_display_and_eeprom_are_busy():
    eeprom = InEeprom()
    rig = eeprom.unit(hz=50)
    run_slowly(rig, 3)
    rig.set(TEETH, 60)
    lines = set()
    for step in range(2000):
        if step % 20 == 0:
            rig.turn(1000 + 37.7 * step)
        rig.run(0.0005)
        lines.add(rig.display[0])
        assert rig.now_ns - rig.wiring.dac.written_ns < 10 * MS
    assert len(lines) > 20
    assert eeprom.start()[0][INDEX[TEETH]] == 60
