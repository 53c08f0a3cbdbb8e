"""The `utach config` commands that talk to a unit."""

import sys
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from utach import __version__, schema
from utach_tools.client import station
from utach_tools.client.change import change
from utach_tools.client.live import read_live, require_0_2
from utach_tools.client.master import Master, Target
from utach_tools.client.output import new_file
from utach_tools.client.plan import differences
from utach_tools.client.registers import read_settings, settings_count
from utach_tools.config.file import load_settings
from utach_tools.config.keys import KEY_OF, known_key
from utach_tools.config.meaning import moved_levels
from utach_tools.config.parse import settings_from
from utach_tools.config.render import changes, json_text, setting_text, setting_texts, toml_text
from utach_tools.errors import UtachError

# The choices that release 0.1.0 knows end at these.
_LAST_IN_0_1 = {schema.VIEW: schema.VIEW_RPM} | dict.fromkeys(
    range(schema.RELAYS + schema.MODE, schema.RELAYS_END, schema.RELAY_STRIDE), schema.FAULT
)


def show(target: Target, as_json: bool = False) -> None:
    values = _own_settings(target)
    if as_json:
        print(json_text(values))
    else:
        print(*(f"{key}={text}" for key, text in setting_texts(values).items()), sep="\n")


def get(target: Target, written_keys: Sequence[str]) -> None:
    keys = [known_key(written) for written in written_keys]
    with Master(target) as master:
        values = _known_settings(master)
    print(*[setting_text(key, values) for key in keys], sep="\n")


def export(target: Target, path: Path, overwrite: bool) -> None:
    text = toml_text(_own_settings(target))
    with new_file(path, overwrite) as file:
        file.write(text)


def set_values(target: Target, stated: Mapping[str, str], dry_run: bool) -> None:
    _update(target, lambda old, _count: settings_from(stated, old), dry_run)


def apply(target: Target, path: Path, dry_run: bool) -> None:
    """What the file leaves out returns to its default, except the unit's place on the bus."""

    def wanted(old: list[int], count: int) -> list[int]:
        base = [*schema.DEFAULTS[:count], *old[count:]]
        for index in station.SETTINGS:
            base[index] = old[index]
        return load_settings(path, base)

    _update(target, wanted, dry_run)


def _update(target: Target, wanted: Callable[[list[int], int], list[int]], dry_run: bool) -> None:
    with Master(target) as master:
        old = _known_settings(master)
        new = wanted(old, settings_count(master))
        for index in differences(old, new):
            if index >= schema.RELAYS_END or new[index] > _LAST_IN_0_1.get(index, new[index]):
                require_0_2(master, f"{KEY_OF[index]} = {setting_text(KEY_OF[index], new)}")
        _list_changes(old, new)
        if not dry_run:
            change(master, old, new)
    print("Nothing to change." if old == new else "Nothing written." if dry_run else "Stored.")
    if master.station != target.station:
        print(f"From now on use {master.station.options}")
    elif not dry_run and station.Station.of(old) != station.Station.of(new):
        print(f"On RS485 use {station.Station.of(new).options}")


def _list_changes(old: Sequence[int], new: Sequence[int]) -> None:
    for key, was, becomes in changes(old, new):
        print(f"{key}: {was or '(none)'} -> {becomes or '(none)'}")
    if moved := list(moved_levels(old, new)):
        print("Levels that move:")
        for key, was, becomes in moved:
            print(f"  {key}: {was} -> {becomes}")
    sys.stdout.flush()


def _own_settings(target: Target) -> list[int]:
    """Return only those that the unit's release has."""
    with Master(target) as master:
        return _known_settings(master)[: settings_count(master)]


def _known_settings(master: Master) -> list[int]:
    firmware = read_live(master).firmware
    values = read_settings(master)
    for index, value in enumerate(values):
        if not schema.LOWEST[index] <= value <= schema.HIGHEST[index]:
            raise UtachError(
                f"{KEY_OF[index]} has a value, {value}, that utach {__version__} does not "
                f"know: upgrade utach on this PC to {firmware}"
            )
    if _release(firmware) > _release(__version__):
        print(
            f"utach: the unit runs {firmware}; settings added since {__version__} are left out",
            file=sys.stderr,
        )
    return values


def _release(version: str) -> list[int]:
    return [int(part) for part in version.split(".")]
