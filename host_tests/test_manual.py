"""Holds the manual's tables to the firmware's own, and its links to their targets."""

import re
from pathlib import Path

import pytest

from utach import schema, status
from utach.modbus import native, profiles
from utach.panel import screen
from utach.panel.codes import CODES
from utach_tools.config.keys import INDEX
from utach_tools.config.pairs import PAIRS
from utach_tools.config.render import allowed_text, setting_text, value_text

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]


def rows(page, *first_headings):
    """Return the rows of each table whose headings begin so, without code marks."""
    found = []
    for table in re.findall(r"(?:^\|.*\n)+", (ROOT / "docs" / page).read_text("utf-8"), re.M):
        headings, _, *body = (
            tuple(cell.strip(" `") for cell in line.split("|")[1:-1]) for line in table.splitlines()
        )
        if headings[: len(first_headings)] == first_headings:
            found += body
    return found


def constant(module, words):
    return getattr(module, words.upper().replace(" ", "_"))


def test_the_settings():
    def row(key, index):
        form = schema.FORMS[index]
        indexes = PAIRS[key].indexes if key in PAIRS else [index]
        registers = ", ".join(f"0x{native.SETTINGS + 2 * each:X}" for each in indexes)
        has_step = not (key in PAIRS or isinstance(form, tuple) or form == schema.FLAG)
        allowed = PAIRS[key].allowed if key in PAIRS else allowed_text(index)
        default = setting_text(key, schema.DEFAULTS)
        return key, default, allowed, registers, value_text(index, 1) if has_step else ""

    like_j1 = range(schema.RELAYS + schema.RELAY_STRIDE, schema.RELAYS_END)
    listed = [row(key, index) for key, index in INDEX.items() if index not in like_j1]
    table = rows("settings.md", "Key")
    assert sorted(cells[:5] for cells in table) == sorted(listed)
    assert [key for key, *_, meaning in table if not meaning] == []


def test_the_examples_of_keys_that_take_two_numbers():
    table = rows("settings.md", "Pair")
    assert [cells[0] for cells in table] == list(PAIRS)
    for key, *_, example in table:
        written, first, second = re.fullmatch(r"(.+) is (\d+) and (\d+)", example).groups()
        assert PAIRS[key].read(written) == (int(first), int(second))


def test_the_relays_defaults():
    def default(index):
        return value_text(index, schema.DEFAULTS[index])

    firsts = range(schema.RELAYS, schema.RELAYS_END, schema.RELAY_STRIDE)
    assert [cells[1:3] for cells in rows("outputs.md", "Relay")] == [
        (default(first + schema.MODE), default(first + schema.SETPOINT)) for first in firsts
    ]


def test_the_live_registers():
    offset = 0
    for register, name, kind, _ in rows("modbus.md", "Register", "Name"):
        assert int(register, 16) - native.BASE == constant(native, name) == offset
        offset += 2 if kind.endswith("32") else 1
    assert offset == native.LIVE_COUNT


def test_the_commands():
    listed = {
        int(number): constant(native if "draft" in name else status, name)
        for number, name, _ in rows("modbus.md", "Number")
    }
    assert listed == {number: number for number in range(1, native.APPLY_DRAFT + 1)}


@pytest.mark.parametrize("profile", range(len(schema.PROFILES)), ids=schema.PROFILES)
def test_a_profile_s_registers(profile):
    name, *_, fields = profiles.MAPS[profile]
    table = rows(f"profiles/{schema.PROFILES[profile].decode()}.md", "Register")
    listed = [(int(at, 16), int(count), constant(profiles, what)) for at, count, what, *_ in table]
    assert listed == sorted(fields)
    for _, _, what, access, note in table:
        assert ("write" in access) == (profiles.STREAM <= constant(profiles, what) < profiles.NAME)
        assert what != "name" or note == name.decode()


def test_the_menu_s_codes():
    items = []
    for code, (words, indexes) in CODES.items():
        labels = words.decode().split("|")[1::2]
        pairs = list(zip(labels, map(schema.key_of, indexes), strict=True)) or [("", "")]
        items += [(str(code), *pair) for pair in pairs if not re.match("[AH][2-7]", pair[0])]
    assert [cells[:3] for cells in rows("panel.md", "Code")] == items


def test_the_display_s_labels():
    listed = [label for label, _ in rows("panel.md", "Label")]
    assert sorted(listed) == sorted(filter(None, screen._FAULTS.decode().split("|")))


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.M)
    return [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


def test_every_link_leads_somewhere():
    broken = []
    for page in PAGES:
        for link in re.findall(r"\]\((?!https:)([^)]+)\)", page.read_text("utf-8")):
            path, _, anchor = link.partition("#")
            target = page.parent / path if path else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append((page.name, link))
    assert broken == []


def test_the_architecture_page_names_files_that_exist():
    names = re.findall(r"`([\w/]+\.pyi?)`", (ROOT / "docs/architecture.md").read_text("utf-8"))
    assert names
    assert [name for name in names if not (ROOT / "firmware/utach" / name).exists()] == []
