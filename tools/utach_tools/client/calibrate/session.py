"""Measures, lists the change, and stores it."""

from utach import schema
from utach_tools.client.calibrate import current, frequency
from utach_tools.client.calibrate.sampling import Unfit
from utach_tools.client.change import change
from utach_tools.client.master import LOCK_CURE, Master, Target
from utach_tools.client.registers import read_settings
from utach_tools.config.render import value_text


def calibrate(
    target: Target, hz: float | None, amperes: float, seconds: float | None, dry_run: bool
) -> None:
    """Without `hz` the known signal is `amperes`, which may be 0."""
    with Master(target) as master:
        old = read_settings(master)
        if old[schema.WRITE_LOCK] and not (master.over_usb or dry_run):
            raise Unfit(f"the unit is locked: {LOCK_CURE}")
        if hz is not None:
            changes = frequency.trim_clock(master, old, hz, seconds)
        elif amperes:
            changes = current.trim_gain(master, old, amperes, seconds)
        else:
            changes = current.trim_zero(master, old, seconds, may_write=not dry_run)
        if read_settings(master) != old:
            raise Unfit("someone changed the settings meanwhile: repeat the command")
        for index, value in changes.items():
            was, becomes = value_text(index, old[index]), value_text(index, value)
            print(f"{schema.key_of(index)}: {was} -> {becomes}", flush=True)
        if not dry_run:
            change(master, old, [changes.get(index, value) for index, value in enumerate(old)])
    print("Nothing written." if dry_run else "Stored.")
