"""The wear that the manual states for one stored trip."""

from collections import Counter

from host_tests.recorder.test_memory import in_eeprom, trip_to, unit
from host_tests.rigs import black_box as box
from host_tests.storage.nor_flash import NorFlash
from utach_tools.build import littlefs_image

WRITES = 1500


def test_a_latched_trip_and_its_clearing_take_two_writes_and_half_an_erase(
    tmp_path, record_property
):
    rig = unit()
    trip_to(rig, 1300)
    rig.command(box.CLEAR_LATCHES)
    rig.run(1.5)
    assert rig.board.flash.writes == 2
    record = rig.board.flash.files["utach-settings.2"]

    (tmp_path / "main.py").write_text("m" * 500)
    flash = NorFlash.holding(littlefs_image.pack(tmp_path))
    slots, erases = flash.slots(), Counter()
    for number in range(WRITES):
        slots.write(2 + number % 2, record)
        while not slots.poll():
            pass
        erases.update(step.block for step in flash.steps if step.erases)
        flash.steps.clear()
    record_property("figures", {"erases a write": erases.total() / WRITES, "blocks": len(erases)})
    assert erases.total() / WRITES <= 0.25
    assert max(erases.values()) <= 101  # littlefs then moves on to another block


def test_they_program_no_page_of_an_eeprom_more_than_nine_times_in_two_trips(record_property):
    rig = unit(in_eeprom)
    eeprom, cycles = rig.wiring.eeprom, set()

    def program(address, value):
        cycles.add((address // eeprom.PAGE, rig.now_ns))
        eeprom.memory[address] = value

    eeprom.program = program
    for hz in (1300, 1350):
        box.hold(rig, (1200, 0.3))
        trip_to(rig, hz)
        rig.command(box.CLEAR_LATCHES)
        rig.run(0.5)
    per_trip = max(Counter(page for page, _ in cycles).values()) / 2
    record_property("figures", {"cycles a trip": per_trip})
    assert 0 < per_trip <= 4.5
