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
from utach_tools.build.shrink.equalities import shorten_equalities
from utach_tools.build.shrink.start import StartCode
from utach_tools.build.shrink.updates import spell_out_updates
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
        ("@micropython.viper", "a[i] += b - 1", "a[i] = a[i] + (b - 1)"),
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


@pytest.mark.parametrize(
    ("decorator", "test", "becomes"),
    [
        ("@micropython.viper", "a == 3 and words[a] & 1 != b", "not a ^ 3 and words[a] & 1 ^ b"),
        ("@micropython.viper", "a != int(b)", "a ^ int(b)"),
        ("@micropython.viper", "a == b or a[0] != b", "a == b or a[0] != b"),
        ("", "a != 3", "a != 3"),
    ],
)
def test_an_equality_is_shortened_only_between_viper_s_ints(decorator, test, becomes):
    tree = ast.parse(f"{decorator}\ndef pick(words: ptr32, a, b):\n if {test}: pass")
    shorten_equalities([tree])
    assert ast.unparse(tree.body[0].body[0].test) == becomes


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
