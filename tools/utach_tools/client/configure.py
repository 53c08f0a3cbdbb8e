"""`utach config show`, `set`, `export` and `apply`."""

import sys
from collections.abc import Callable, Mapping
from pathlib import Path

from utach import __version__, schema
from utach_tools.client import station
from utach_tools.client.change import change
from utach_tools.client.live import read_live
from utach_tools.client.master import Master, Target
from utach_tools.client.output import new_file
from utach_tools.client.plan import differences
from utach_tools.client.registers import read_settings
from utach_tools.config.file import load_settings
from utach_tools.config.parse import settings_from
from utach_tools.config.render import toml_text, value_text
from utach_tools.errors import UtachError


def show(target: Target) -> None:
    with Master(target) as master:
        values = _known_settings(master)
    for index, value in enumerate(values):
        print(f"{schema.key_of(index)}={value_text(index, value)}")


def export(target: Target, path: Path, overwrite: bool) -> None:
    with Master(target) as master:
        text = toml_text(_known_settings(master))
    with new_file(path, overwrite) as file:
        file.write(text)


def set_values(target: Target, stated: Mapping[str, str], dry_run: bool) -> None:
    _update(target, lambda old: settings_from(stated, old), dry_run)


def apply(target: Target, path: Path, dry_run: bool) -> None:
    """What the file leaves out returns to its default, except the unit's place on the bus."""

    def wanted(old: list[int]) -> list[int]:
        base = list(schema.DEFAULTS)
        for index in station.SETTINGS:
            base[index] = old[index]
        return load_settings(path, base)

    _update(target, wanted, dry_run)


def _update(target: Target, wanted: Callable[[list[int]], list[int]], dry_run: bool) -> None:
    with Master(target) as master:
        old = _known_settings(master)
        new = wanted(old)
        for index in differences(old, new):
            was, becomes = value_text(index, old[index]), value_text(index, new[index])
            print(f"{schema.key_of(index)}: {was} -> {becomes}", flush=True)
        if not dry_run:
            change(master, old, new)
    print("Nothing to change." if old == new else "Nothing written." if dry_run else "Stored.")
    if master.station != target.station:
        print(f"From now on use {master.station.options}")


def _known_settings(master: Master) -> list[int]:
    firmware = read_live(master).firmware
    values = read_settings(master)
    for index, value in enumerate(values):
        if not schema.LOWEST[index] <= value <= schema.HIGHEST[index]:
            raise UtachError(
                f"{schema.key_of(index)} has a value, {value}, that utach {__version__} does not "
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
