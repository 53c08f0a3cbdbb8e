from dataclasses import replace

import pytest

from utach_tools.errors import UtachError
from utach_tools.flashing.selftest import Trial, require_passes, table

GOOD = Trial(False, 125_000_000, 1252, 62_500_000, 200, 200 * 626, 200, 230, 229)


@pytest.mark.parametrize(
    ("change", "verdict"),
    [
        ({"periods": 0, "ticks": 0}, "no signal on A"),
        ({"periods": 199}, "wrong frequency"),
        ({"motion": 0}, "no signal on B"),
        ({"reverse": True}, "wrong direction"),
        ({"steps": 220}, "lost position"),
    ],
)
def test_selftest_fails_a_board_for_each_kind_of_fault(change, verdict):
    trials = [GOOD, replace(GOOD, **change)]
    _, good_row, bad_row = table(trials)
    assert good_row.split() == ["99840.256", "99840.256", "+0.0", "cw", "cw", "pass"]
    assert bad_row.endswith(f"FAIL: {verdict}")
    with pytest.raises(UtachError, match=r"1 of 2 trials failed.*GP15 to GP2"):
        require_passes(trials, "GP15 to GP2")


def test_a_board_without_input_b_is_judged_on_a_alone():
    _, row = table([replace(GOOD, motion=0, steps=0, has_b=False)])
    assert row.split()[-2:] == ["-", "pass"]
