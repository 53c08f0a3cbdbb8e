"""The PIO model against arithmetic, against itself without skipping, and against rp2040py's."""

# ruff: noqa: F821
import random
from itertools import accumulate, pairwise

import pytest
from rp2040py.rp2040 import RP2040

from host_tests.chips.rp2040 import pio_block
from host_tests.chips.rp2040.pio_assembler import PIO, Program, asm_pio
from host_tests.chips.rp2040.pio_bench import PioBench
from host_tests.chips.rp2040.pio_machine import Machine
from utach_tools.virtual.wiring.square import Recorded


@asm_pio(autopush=True)
def stamper():
    label("low")
    jmp(x_dec, "a")
    label("a")
    jmp(pin, "rose")
    wrap()
    label("rose")
    jmp(x_dec, "b")
    label("b")
    in_(x, 32)
    label("high")
    jmp(x_dec, "c")
    label("c")
    jmp(pin, "high")
    jmp(x_dec, "d")
    label("d")
    jmp("low")


@pytest.mark.parametrize("hz", [0.01, 50, 1e6, 3.125e6])
def test_a_counter_that_ticks_every_second_cycle_measures_the_period(hz):
    bench = PioBench(stamper, jmp_pin=2)
    bench.signal.turn(0, hz)
    bench.run_until(round(20e9 / hz))
    assert len(bench.words) == 20
    assert (bench.words[0] - bench.words[18]) % 2**32 == round(18 * 62.5e6 / hz) % 2**32


def test_side_set_comes_at_exact_times_with_a_fractional_divider():
    @asm_pio(sideset_init=PIO.OUT_LOW)
    def pulse():
        pull().side(0)
        mov(x, osr).side(0)
        label("wait")
        jmp(x_dec, "wait").side(1)[1]

    bench = PioBench(pulse, freq=50e6, sideset_base=6)
    bench.run_until(1000)
    bench.put(999_999)
    bench.run_until(10**9)
    assert bench.pin_changes == [(1040, 6, 1), (1040 + 2_000_000 * 20, 6, 0)]


def random_program(generator):
    """Mostly jumps, so that loops form. No interrupts, and nothing that executes data."""
    length = generator.randint(2, 9)
    kinds = [
        lambda: generator.choice([0, 1, 2, 2, 2, 3, 4, 4, 5, 6, 6, 7]) << 5 | pick(length),
        lambda: 0x2002 | pick(2) << 7 | pick(2),
        lambda: 0x4000 | generator.choice([1, 2, 3, 6, 7]) << 5 | pick(32),
        lambda: 0x6000 | generator.choice([0, 1, 2, 3]) << 5 | pick(32),
        lambda: generator.choice([0x8020, 0x8080]),
        lambda: 0xA000 | generator.choice([1, 2, 6, 7]) << 5 | pick(3) << 3 | 1 + pick(3),
        lambda: 0xE000 | pick(3) << 5 | pick(32),
    ]
    pick = generator.randrange
    words = [kind() for kind in generator.choices(kinds, [8, 1, 1, 1, 1, 1, 1], k=length)]
    words = [word | generator.choice([0, 0, 1, 3]) << 8 for word in words]
    return Program(words, length - 1 << 12, pick(4) << 18, (PIO.OUT_LOW,), (PIO.OUT_LOW,), ())


def outcome(seed, slice_ns):
    generator = random.Random(seed)
    bench = PioBench(random_program(generator), jmp_pin=2, freq=generator.choice([125e6, 48e6]))
    traces = [list(accumulate(generator.choices(range(1, 2500), k=12))) for _ in "ab"]
    bench.signal.play(0, *map(Recorded, traces))
    bench.put(*generator.choices(range(200), k=5))
    for time_ns in range(slice_ns, 8001, slice_ns):
        bench.run_until(time_ns)
    machine = bench.block.state_machines[0]
    return bench.words, bench.pin_changes, machine.pc, machine.x, machine.y, machine.isr


def test_skipping_loops_and_stalls_changes_nothing(monkeypatch):
    skipped = [outcome(seed, 8000) for seed in range(200)]
    monkeypatch.setattr(Machine, "_skip_loop", lambda *_: None)
    assert skipped == [outcome(seed, 8) for seed in range(200)]


def test_random_programs_end_as_they_do_on_the_stock_emulator():
    stock = RP2040().pio[0]
    for seed in range(200):
        program = random_program(random.Random(seed))
        # Nothing serves the stock block's pins and FIFOs, so waits, pushes and pulls become nops.
        program.words[:] = [0xA042 if w >> 13 in (1, 4) else w for w in program.words]
        bench = PioBench(program, jmp_pin=2)
        stock.reset()
        for address, word in enumerate(program.words):
            stock.write_uint32(pio_block.INSTR_MEM + 4 * address, word)
        for register in (pio_block.EXECCTRL, pio_block.SHIFTCTRL, pio_block.PINCTRL):
            offset = pio_block.SM0 + register
            stock.write_uint32(offset, bench.block.read_uint32(offset))
        theirs, ours = stock.machines[0], bench.block.state_machines[0]
        theirs.enabled = True
        theirs.output_shift_count = 32  # empty after a reset, says the data sheet
        while theirs.cycles < 300:
            theirs.step()
        bench.run_until(8 * theirs.cycles)
        assert (ours.pc, ours.x, ours.y) == (theirs.pc, theirs.x, theirs.y), seed


def test_every_edge_at_five_megahertz_is_stamped():
    bench = PioBench(stamper, jmp_pin=2)
    bench.signal.turn(0, 5e6)
    bench.run_until(200_000)
    assert len(bench.words) == 1000
    assert {before - after for before, after in pairwise(bench.words)} == {12, 13}


def test_a_delay_that_the_side_set_leaves_no_room_for_is_refused():
    with pytest.raises(ValueError, match="too large"):
        asm_pio(sideset_init=PIO.OUT_LOW)(lambda: nop().side(1)[16])
