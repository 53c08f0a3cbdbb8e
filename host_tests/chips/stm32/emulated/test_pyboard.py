"""The emulated pyboard itself, tried with small programs whose outcome is known."""

import pytest

from host_tests.chips.fork import forked
from host_tests.chips.stm32.emulated.pyboard import EmulatedPyboard
from host_tests.chips.stm32.peripheral import ChipError
from host_tests.rigs.pyboard import needs_pyboard_image
from host_tests.rigs.repl import MS, await_output, enter_raw_prompt, execute, run_for, start
from utach_tools.build.output import write_files

pytestmark = needs_pyboard_image

FILES = {"a.txt": b"", "lib/A name of 26 characters.py": bytes(range(256)) * 5, "lib/x/y": b"z"}
KEEP = """
    stm.mem32[stm.RCC + stm.RCC_AHB1ENR] |= 1 << 18
    stm.mem32[stm.PWR + stm.PWR_CR] |= 0x100
    kept = stm.mem8[0x40024001], stm.mem32[stm.RTC + stm.RTC_BKP19R]
    stm.mem8[0x40024001] = stm.mem32[stm.RTC + stm.RTC_BKP19R] = 77
    print((machine.reset_cause(), kept == (77, 77)))
"""
POWER_ON, HARD, WATCHDOG = 1, 2, 3  # machine.reset_cause()


def prepare(board):
    enter_raw_prompt(board)
    execute(board, "import gc, machine, micropython, os, pyb, stm, time")


@pytest.fixture(scope="module")
def board(tmp_path_factory):
    folder = tmp_path_factory.mktemp("files")
    write_files(FILES, folder)
    board = EmulatedPyboard(folder, console=True)
    prepare(board)
    return board


def test_an_instruction_takes_2_25_cycles_by_all_three_clocks(board):
    source = """
        @micropython.asm_thumb
        def spin(r0):
            label(again)
            sub(r0, 1)
            bne(again)

        relay = machine.Pin("Y1", machine.Pin.OUT, value=1)
        us, cycles = time.ticks_us(), time.ticks_cpu()
        spin(1_000_000)
        cycles, us = time.ticks_cpu() - cycles, time.ticks_us() - us
        relay(0)
        print((cycles, us))
    """

    def scenario(board):
        cycles, us = execute(board, source)
        (on_ns, _), (off_ns, _) = board.wiring.relay_changes
        return cycles, us * 168, (off_ns - on_ns) * 0.168

    assert forked(board, scenario) == pytest.approx([2_000_000 * 2.25] * 3, rel=0.005)


def test_the_microseconds_never_run_backwards(board):
    source = """
        times = [time.ticks_us() for _ in range(5000)]
        print(min(b - a for a, b in zip(times, times[1:])))
    """
    assert forked(board, lambda board: execute(board, source)) > 0


def test_micropython_reads_the_files_and_its_own_are_read_back(board):
    def scenario(board):
        for name, content in FILES.items():
            assert execute(board, f"print(open({name!r}, 'rb').read())") == content
        board.flash.erase_ns, began_ns = 250 * MS, board.now_ns
        execute(board, "with open('lib/x/new.mpy', 'w') as f: f.write('n' * 600)")
        execute(board, "os.remove('a.txt'); os.rename('lib/x/y', 'A long name'); os.sync()")
        assert board.now_ns - began_ns > 250 * MS
        size, _, blocks, free = execute(board, "print(os.statvfs('/flash')[:4])")
        assert (size * blocks, board.file_system_used_bytes()) == (
            95 * 1024,
            size * (blocks - free),
        )
        return board.files()

    kept = "lib/A name of 26 characters.py"
    expected = {kept: FILES[kept], "A long name": b"z", "lib/x/new.mpy": b"n" * 600}
    assert forked(board, scenario) == expected


def test_the_heap_reads_as_micropython_reports_it(board):
    def scenario(board):
        start(board, "gc.collect(); micropython.mem_info(); time.sleep(1)")
        await_output(board, b"\r\n")
        run_for(board, 10)
        words = board.console_output.decode().replace(",", "").split()
        assert board.heap_used_bytes() == int(words[words.index("used:") + 1])
        assert board.heap_largest_free_bytes() == 16 * int(words[-1])

    forked(board, scenario)


def test_each_reset_names_its_cause_and_only_a_power_cut_clears_the_backup(board):
    def scenario(board):
        seen = [execute(board, KEEP)]
        starve = "stm.mem32[stm.RCC + stm.RCC_APB1ENR] |= 1 << 11; stm.mem32[stm.WWDG] = 0xFF"
        for source in ("machine.reset()", starve):
            start(board, f"machine.Pin('Y1', machine.Pin.OUT, value=1); {source}")
            run_for(board, 20)
            assert [state for _, state in board.wiring.relay_changes[-2:]] == [1, 0]
            prepare(board)
            seen.append(execute(board, KEEP))
        board.power_cycle()
        prepare(board)
        return [*seen, execute(board, KEEP)], board.resets

    expected = [(POWER_ON, False), (HARD, True), (WATCHDOG, True), (POWER_ON, False)]
    assert forked(board, scenario) == (expected, 2)


def test_the_drive_goes_when_usb_is_set_to_serial_alone(board):
    def scenario(board):
        before = board.shows_drive
        start(board, "pyb.usb_mode(None); pyb.usb_mode('VCP')")
        run_for(board, 200)
        enter_raw_prompt(board)
        return before, board.shows_drive

    assert forked(board, scenario) == (True, False)


def test_the_model_is_as_strict_as_without_micropython(board):
    with pytest.raises(ChipError, match="TIM5 has no clock"):
        forked(board, lambda board: execute(board, "stm.mem32[stm.TIM5]"))
