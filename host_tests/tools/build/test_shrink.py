"""The emulator runs the Pico's shrunk source. This runs the pyboard's, on the chip's model."""

import ast
from types import ModuleType

import pytest

from host_tests.chips.stm32.board import ModelledPyboard
from host_tests.rigs.analog import CURRENT_CHANNEL, SINE_CHANNEL
from host_tests.rigs.bench import SET, bench, relays
from host_tests.scenarios import shared
from utach_tools.build import firmware as build
from utach_tools.build.shrink import shrink
from utach_tools.build.shrink.long_numbers import name_long_numbers
from utach_tools.build.shrink.start import StartCode
from utach_tools.build.shrink.updates import spell_out_updates
from utach_tools.build.shrink.viper_ints import shorten_int_code
from utach_tools.build.shrink.viper_loops import spell_out_loops
from utach_tools.errors import UtachError
from utach_tools.virtual.wiring import steady
from utach_tools.virtual.wiring.sine import SineSignal


def shrinking(addition="", callers=()):
    """Return shrink(), with this added to utach.unit and these to the callers."""

    def shrink_with_them(code, entries, others, *target):
        unit = {"utach.unit": f"{code['utach.unit']}\n{addition}\n"}
        return shrink(code | unit, entries, [*others, *callers], *target)

    return shrink_with_them


@pytest.fixture(scope="module")
def shrunk_pyboard():
    with pytest.MonkeyPatch.context() as patch:
        # The model calls the loop's step itself, so those two names must stay.
        patch.setattr(build, "shrink", shrinking(callers=["Unit.step"]))
        shrunk = build.shrunk_package("stm32")
    sources = shrunk.parts | shrunk.stubs

    class ShrunkPyboard(ModelledPyboard):
        def start_firmware(self):
            modules, names = self.interpreter._modules, self.interpreter._builtins
            others = names["__import__"]

            modules["deflate"] = None

            def load(name, *rest):
                if name not in sources:
                    return others(name, *rest)
                if name not in modules:
                    modules[name] = module = ModuleType(name)
                    vars(module)["__builtins__"] = names
                    exec(sources[name], vars(module))
                return modules[name]

            names.update(vars(modules["micropython"]), micropython=modules["micropython"])
            names["__import__"] = load
            self.hardware = load("utach.ports.stm32.hardware").Hardware(self.pins)
            self.unit = load("utach.boot").Unit(self.hardware, self._built_in)
            self.hardware.system.start_watchdog()

    return ShrunkPyboard


def test_it_measures_switches_shows_and_stores(shrunk_pyboard):
    rig = bench(shrunk_pyboard, {"relays.j7.off_delay_ms": 1, "input.rated_hz": 500})
    shared.gives_both_directions(rig)
    shared.switches_in_order(rig, 500)
    shared.reads_within(rig, 9876.543, 0.5)
    rig.press(SET)
    rig.run(0.05)
    assert rig.display[0].strip() == "CP"
    rig.set("input.pulses_per_rev", 60)
    rig.run(1)
    rig.board.power_cycle()
    assert rig.get("input.pulses_per_rev") == 60


@pytest.mark.parametrize("settings", [{"input.mode": "sine"}, {"input.mode": "both"}])
def test_the_sine_s_modules_load_and_read(shrunk_pyboard, settings):
    rig = bench(shrunk_pyboard, settings)
    rig.wiring.voltages[SINE_CHANNEL] = SineSignal(50)
    rig.run(0.2)
    assert (rig.hz(), rig.relays) == (pytest.approx(50, rel=2e-4), relays(5))


def test_the_current_s_module_loads_and_reads(shrunk_pyboard):
    rig = bench(shrunk_pyboard, {"profile": "ct03"})
    rig.wiring.voltages[CURRENT_CHANNEL] = steady(2.4)
    rig.run(0.02)
    assert rig.live().amperes == pytest.approx(5, abs=0.02)


@pytest.mark.parametrize(
    ("addition", "cause"),
    [
        ("class Derived(Unit):\n    pass", "no base class"),
        ("class Counted:\n    made = []", "no class variable"),
        ("def peek(unit):\n    return unit._chore", "no private name"),
        ("from utach.boot import run\nSTART = run", "import each other"),
    ],
)
def test_code_that_would_change_its_meaning_is_refused(monkeypatch, addition, cause):
    monkeypatch.setattr(build, "shrink", shrinking(addition))
    with pytest.raises(UtachError, match=cause):
        build.shrunk_package("rp2")


@pytest.mark.parametrize(
    ("decorator", "update", "becomes"),
    [
        ("@micropython.viper", "a[i + 1] += b - 1", "a[i + 1] = a[i + 1] + (b - 1)"),
        ("@micropython.viper", "a[f()] += 1", "a[f()] += 1"),
        ("", "a.count += 1", "a.count = a.count + 1"),
        ("", "a.items += more", "a.items += more"),
        ("", "a[i] += more", "a[i] += more"),
        ("", "f().count -= 1", "f().count -= 1"),
    ],
)
def test_an_update_is_spelt_out_only_if_that_does_the_same(decorator, update, becomes):
    tree = ast.parse(f"{decorator}\ndef change(): {update}")
    spell_out_updates([tree])
    assert ast.unparse(tree.body[0].body) == becomes


def in_viper(rewrite, body, decorator="@micropython.viper"):
    tree = ast.parse(f"{decorator}\ndef work(words: ptr32, n: int, a, b):\n {body}")
    rewrite([tree])
    return ast.unparse(ast.fix_missing_locations(tree).body[0].body)


@pytest.mark.parametrize(
    ("body", "becomes"),
    [
        ("x = a if n == 3 or words[n] != n else b", "x = a if not n ^ 3 or words[n] ^ n else b"),
        ("x = a if n < 0 or words[0] >= 0 else b", "x = a if n >> 31 or not words[0] >> 31 else b"),
        ("x = n + words[1]", "x = words[1] + n"),
        ("x = n <= words[1]", "x = words[1] >= n"),
        ("n |= words[1]", "n = words[1] | n"),
        ("x = words[1] = 0", "x = 0\nwords[1] = 0"),
        ("x = a if a == b or a[0] != b or a < b[0] else b", None),  # objects
        ("x = a + b[0]", None),
        ("x = n - words[1]", None),
        ("x = n + (n := 2)", None),
        ("x = n == 3", None),  # a bool is wanted
    ],
)
def test_viper_s_ints_are_shortened_only_where_that_does_the_same(body, becomes):
    assert in_viper(shorten_int_code, body) == (becomes or body)
    assert in_viper(shorten_int_code, body, decorator="") == body


def test_a_viper_loop_over_a_range_becomes_a_while():
    loop = "for at in range(1, 2 * n): a(at)"
    assert in_viper(spell_out_loops, loop) == "at = 1\nwhile at < 2 * n:\n    a(at)\n    at += 1"


@pytest.mark.parametrize(
    "loop",
    [
        "for at in range(n): continue",
        "for at in range(n): n -= 1",
        "for at in range(n): at = 2",
        "for at in range(words[0]): a(at)",
        "for at in range(0, n, 2): a(at)",
        "for at in range(n): a(at)\n b(at)",
        "for at in range(n): a(at)\n else: b()",
    ],
)
def test_a_viper_loop_stays_if_a_while_would_differ(loop):
    assert in_viper(spell_out_loops, loop).startswith("for at in range(")


def dropped(parts, start="Unit()", ending="pass"):
    """Return what the build would drop of these parts, with such a boot module."""
    boot = f"def run():\n try:\n  {start}\n  gc.collect()\n finally: {ending}"
    trees = {"parts": ast.parse(parts), "boot": ast.parse(boot)}
    StartCode(trees, "boot").drop_from(trees)
    *targets, _itself = trees["boot"].body[-1].body[-1].targets
    return set(map(ast.unparse, targets))


def test_only_constructors_that_no_later_code_can_reach_are_dropped():
    parts = (
        "class Inner:\n def __init__(self): pass\n"
        "class Gauge:\n def __init__(self): Inner()\n"
        "class Once:\n def __init__(self): pass\n"
        "class Unit:\n def __init__(self): Once()\n def change(self): Gauge()"
    )
    assert dropped(parts) == {"Once", "Once.__init__", "Unit", "Unit.__init__"}


@pytest.mark.parametrize(
    ("use", "stays"),
    [
        ("self._load()", False),
        ("self.job = self._load", True),
        ("self.job = lambda: self._load()", True),
        ("self.jobs = (self._load() for _ in range(2))", True),
        ("self.jobs = self._jobs()\n def _jobs(self): yield self._load()", True),
        ("pass\n def poll(self): self._load()", True),
    ],
)
def test_what_the_start_passes_on_stays_with_all_that_it_calls(use, stays):
    parts = f"def read(): pass\nclass Unit:\n def _load(self): read()\n def __init__(self): {use}"
    assert dropped(parts) & {"read", "Unit._load"} == (set() if stays else {"read", "Unit._load"})


def test_the_read_of_a_slot_is_dropped_and_that_of_registers_stays():
    parts = (
        "def decode(): pass\ndef encode(): pass\n"
        "class Slots:\n def read(self, slot): decode()\n"
        "class Page:\n def read(self, start, count, reply): encode()"
    )
    assert dropped(parts) - {"Slots", "Page"} == {"Slots.read", "decode"}


def test_what_follows_a_crash_stays():
    assert dropped("def begin(): pass\ndef report(): pass", "begin()", "report()") == {"begin"}


def test_only_a_long_number_that_bytecode_repeats_gets_a_name():
    def source(long):
        uses = ", ".join([long, "1000"] * 8)
        kernel = "@micropython.viper\ndef kernel():\n    return 1073741823"
        return f"def often(mask=1073741823):\n    return ({uses}, 2000000000)\n\n{kernel}"

    tree = ast.parse(source("1073741823"))
    name_long_numbers(tree, "n")
    assert ast.unparse(tree) == "n1073741823 = 1073741823\n\n" + source("n1073741823")
