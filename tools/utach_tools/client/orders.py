"""The native commands: `utach clear`, `utach restart` and `utach config reset`."""

import time
from contextlib import suppress

from utach import status
from utach.modbus import native
from utach_tools.client.change import wait_until_stored
from utach_tools.client.live import RESET_CAUSES, read_live
from utach_tools.client.master import Master, NoAnswer, Target
from utach_tools.client.station import Station
from utach_tools.errors import UtachError

_CLEARS = {
    "highest": status.CLEAR_HIGHEST,
    "latches": status.CLEAR_LATCHES,
    "counters": status.ZERO_COUNTERS,
}
_OBEYED_WITHIN_S = 0.1  # the reply only says that the command is waiting
_BACK_WITHIN_S = 15


def clear(target: Target, what: str) -> None:
    with Master(target) as master:
        _order(master, _CLEARS[what])
        live = read_live(master)
    if what == "latches" and "1" in live.latched:
        print(f"Cleared, but latched again ({live.latched}): the cause is still there.")
    else:
        print("Cleared.")


def restart(target: Target) -> None:
    with Master(target) as master:
        ordered_s = time.monotonic()
        _order(master, status.RESTART)
        while time.monotonic() - ordered_s < _BACK_WITHIN_S:
            with suppress(NoAnswer):
                live = read_live(master)
                is_fresh = live.time_s <= time.monotonic() - ordered_s
                if is_fresh and live.reset_cause == RESET_CAUSES[status.RESET_REQUESTED]:
                    print("Restarted.")
                    return
            time.sleep(_OBEYED_WITHIN_S)
    raise UtachError(
        f"the unit took the command, but is not back at {target.station} after {_BACK_WITHIN_S} s: "
        "look at its display, or find it with utach scan"
    )


def reset_settings(target: Target) -> None:
    """The built-in line settings cannot be read, but are likely the present or the default ones."""
    with Master(target) as master:
        _order(master, status.FACTORY_SETTINGS)
        for station in dict.fromkeys((target.station, Station())):
            master.move_to(station)
            with suppress(NoAnswer):
                wait_until_stored(master)
                print("The built-in settings are stored.")
                if station != target.station:
                    print(f"From now on use {station.options}")
                return
    raise UtachError(
        "the unit took the command, and has moved to its built-in address or line settings: "
        "find it with utach scan"
    )


def _order(master: Master, command: int) -> None:
    read_live(master)  # the register would mean something else to another device
    master.write(native.COMMAND, [command])
    time.sleep(_OBEYED_WITHIN_S)
