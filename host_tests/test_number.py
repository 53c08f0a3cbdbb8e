import struct
from fractions import Fraction

from hypothesis import given, settings
from hypothesis import strategies as st

from utach.modbus.values import put_decimal, put_fixed, put_float
from utach.number import Number

sizes = st.integers(1, 30).flatmap(lambda bits: st.integers(1 << bits - 1, (1 << bits) - 1))
seeded = settings(derandomize=True, database=None, max_examples=300)


def number_of(value, multiplier, divisor):
    number = Number()
    nearest = number.set(value, multiplier, divisor, 0)
    return number, nearest, number.mantissa * Fraction(2) ** number.exponent


@seeded
@given(sizes, sizes, sizes)
def test_a_number_is_right_to_its_last_bit(value, multiplier, divisor):
    number, nearest, held = number_of(value, multiplier, divisor)
    assert 2**29 <= number.mantissa < 2**30
    assert abs(held - Fraction(value * multiplier, divisor)) <= Fraction(2) ** number.exponent
    assert nearest == min(int(held + Fraction(1, 2)), 2**30 - 1)


@seeded
@given(st.integers(1, 10**9), st.integers(1, 10**6))
def test_the_register_formats_agree_with_exact_arithmetic(value, divisor):
    number, _, held = number_of(value, 1, divisor)
    target = bytearray(6)
    put_float(target, 0, number, False)
    assert abs(Fraction(struct.unpack_from(">f", target)[0]) - held) <= held / 2**24
    put_fixed(target, 0, number)
    whole, parts = struct.unpack(">IH", target)
    assert parts < 10_000
    assert abs(whole * 10_000 + parts - held * 10_000) <= Fraction(5001, 10_000)
    put_decimal(target, 0, number)
    places, digits = target[0], int.from_bytes(target[1:4])
    assert places == max([0] + [p for p in range(7) if held * 10**p < 9_999_999.5])
    assert abs(digits - min(held * 10**places, 0xFFFFFF)) <= 0.51
