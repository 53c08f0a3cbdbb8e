"""When settings are written, and when they are not."""

import pytest

from host_tests.rigs.bench import INDEX, MS, register_of, write_request
from host_tests.storage.media import NOT_STORED, TEETH, InFiles, numbered, run_slowly
from host_tests.storage.stored_form import record_of


def stored_teeth(store):
    return store.start()[0][INDEX[TEETH]]


def test_a_change_is_marked_as_not_stored_until_it_is(medium):
    store = medium()
    rig = store.unit()
    rig.set(TEETH, 60)
    rig.run_to(lambda: not rig.live().status & NOT_STORED, 1)
    assert (stored_teeth(store), store.writes) == (60, 1)


@pytest.mark.parametrize("every_ms", [100, 260, 410])
def test_each_of_a_run_of_changes_is_stored_within_1_s_with_the_display_busy(medium, every_ms):
    store = medium()
    rig = store.unit()
    run_slowly(rig, 3)
    rig.board.pass_ns = 700_000  # a loop with much else to do
    changed_ns = []
    for now_ms in range(0, 3000, 10):
        rig.turn(120_000 - 37.7 * now_ms)  # a rising overspeed would make flash wait
        if now_ms % every_ms == 0:
            request = write_request(register_of(TEETH), [0, len(changed_ns) + 1])
            changed_ns.append(rig.line.send(rig.now_ns, request))
        rig.run(0.01)
        overdue = [at_ns for at_ns in changed_ns if rig.now_ns + 10 * MS - at_ns > 1000 * MS]
        if overdue and rig.now_ns - overdue[-1] <= 1000 * MS:
            assert stored_teeth(store) >= len(overdue)
    assert overdue


def test_a_burst_of_changes_is_one_write(medium):
    store = medium()
    rig = store.unit()
    for teeth in range(1, 21):
        rig.set(TEETH, teeth)
    rig.run(1.5)
    assert (stored_teeth(store), store.writes) == (20, 1)


def test_a_change_that_is_undone_at_once_is_no_write(medium):
    store = medium()
    rig = store.unit()
    rig.set(TEETH, 60)
    rig.set(TEETH, 0)
    run_slowly(rig, 1)
    assert (store.writes, rig.live().status & NOT_STORED) == (0, 0)


def test_b12_the_same_settings_ten_times_a_second_for_an_hour_write_no_flash():
    store = InFiles(record_of(numbered(60)))
    rig = store.unit()
    requests = write_request(0x27, [60]), write_request(register_of(TEETH), [0, 60])
    rig.board.pass_ns = 20 * MS
    for cycle in range(36_000):
        rig.line.send(rig.now_ns, requests[cycle % 2])
        rig.run(0.1)
        assert rig.line.from_unit.pop().data[:6] == requests[cycle % 2][:6]
    assert store.writes == 0
