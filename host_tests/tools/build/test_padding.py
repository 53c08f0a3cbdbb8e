"""The machine code here is Thumb, in the forms that viper writes for an RP2040."""

from array import array

import pytest

from utach_tools.build.shrink.padding import without_padding

NOP, MOVS, RETURN = 0xBF00, 0x2001, 0xBD00
LOAD, SKIP = 0x4A00, 0xE001  # ldr r2, [pc, #0], and a jump over the constant


def jump(words):
    return 0xE000 | words - 2 & 0x7FF


def branch(words):
    return 0xD000 | words - 2 & 0xFF


def code(*words):
    return array("H", words).tobytes()


def test_branches_in_both_directions_keep_their_targets():
    padded = code(MOVS, branch(5), jump(7), NOP, NOP, NOP, MOVS, branch(-7), jump(-8), RETURN)
    shorter = code(MOVS, branch(3), jump(5), NOP, MOVS, branch(-5), jump(-6), RETURN)
    assert without_padding(padded) == shorter


def test_a_constant_stays_aligned_and_is_never_taken_for_code():
    padded = code(jump(5), NOP, NOP, NOP, NOP, NOP, LOAD, SKIP, jump(4), NOP, NOP, NOP, RETURN)
    shorter = code(jump(1), NOP, LOAD, SKIP, jump(4), NOP, NOP, NOP, RETURN)
    assert without_padding(padded) == shorter


def test_a_jump_to_a_nop_that_goes_lands_on_what_follows():
    padded = code(MOVS, jump(4), NOP, NOP, NOP, NOP, LOAD, SKIP, 1, 2, RETURN)
    assert without_padding(padded) == code(MOVS, jump(1), LOAD, SKIP, 1, 2, RETURN)


@pytest.mark.parametrize(
    "unknown",
    [(0x4900, 0x448F, 0x0800, 0), (0x4478,), (0xF000, 0xF800)],
    ids=["a far jump", "an address", "a call"],
)
def test_code_with_what_it_cannot_move_stays_as_it_is(unknown):
    padded = code(jump(4), NOP, NOP, NOP, *unknown, RETURN)
    assert without_padding(padded) == padded
