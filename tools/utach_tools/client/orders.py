"""`utach clear`, `utach preset`, `utach restart` and `utach config reset`."""

import time
from contextlib import suppress

from utach import status
from utach.modbus import native
from utach_tools.client.change import wait_until_stored
from utach_tools.client.line import PortError
from utach_tools.client.live import RESET_CAUSES, identify, read_live, require_0_2
from utach_tools.client.master import Master, NoAnswer, Target
from utach_tools.client.registers import read_settings
from utach_tools.client.station import Station
from utach_tools.config.scale import Scale
from utach_tools.errors import OutOfReach, UtachError

_CLEARS = {
    "highest": status.CLEAR_HIGHEST,
    "latches": status.CLEAR_LATCHES,
    "counters": status.ZERO_COUNTERS,
    "trace": status.CLEAR_TRACE,
    "events": status.CLEAR_EVENTS,
}
_OBEYED_WITHIN_S = 0.1  # the reply only says that the command is waiting
_BACK_WITHIN_S = 15
_MOST_PULSES = 2**32 - 1


def clear(target: Target, what: str) -> None:
    with Master(target) as master:
        if what in ("trace", "events"):
            require_0_2(master, f"clearing the {what}")
        _order(master, _CLEARS[what])
        live = read_live(master)
    if what == "latches" and "1" in live.latched:
        print(f"Cleared, but latched again ({live.latched}): the cause is still there.")
    else:
        print("Cleared.")


def preset(target: Target, pulses: int | None, position: int | None, total: float | None) -> None:
    """Both counters go in one write, so that no pulse falls between them."""
    with Master(target) as master:
        require_0_2(master, "a preset")
        if total is not None:
            pulses = _pulses_in(total, Scale.of(read_settings(master)))
        words = [] if pulses is None else master.pack("I", [pulses])
        words += [] if position is None else master.pack("i", [position])
        master.write(native.BASE + (native.POSITION if pulses is None else native.PULSES), words)
        time.sleep(_OBEYED_WITHIN_S)
        live = read_live(master)
    print(f"Preset. The counters now read {live.pulses} pulses, position {live.position}.")


def restart(target: Target) -> None:
    with Master(target) as master:
        ordered_s = time.monotonic()
        identify(master)
        try:
            master.write(native.COMMAND, [status.RESTART])
        except PortError:
            if not master.over_usb:  # where the port may go before the reply is through
                raise
        while time.monotonic() - ordered_s < _BACK_WITHIN_S:
            time.sleep(_OBEYED_WITHIN_S)
            with suppress(OutOfReach):  # a board's USB port goes, and comes back
                live = read_live(master)
                is_fresh = live.time_s <= time.monotonic() - ordered_s
                if is_fresh and live.reset_cause == RESET_CAUSES[status.RESET_REQUESTED]:
                    print("Restarted.")
                    return
    raise UtachError(
        f"the unit took the command, but is not back at {master.place} after {_BACK_WITHIN_S} s: "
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
                if master.station != target.station:
                    print(f"From now on use {station.options}")
                return
    raise UtachError(
        "the unit took the command, and has moved to its built-in address or line settings: "
        "find it with utach scan"
    )


def _pulses_in(total: float, scale: Scale) -> int:
    if scale.units_per_pulse is None:
        raise UtachError("the unit has no total: set scale.pulses_per_unit, or give --pulses")
    pulses = round(total / scale.units_per_pulse)
    if pulses > _MOST_PULSES:
        most = float(_MOST_PULSES * scale.units_per_pulse)
        raise UtachError(f"the counter cannot hold that: give a --total under {most:.7g}")
    return pulses


def _order(master: Master, command: int) -> None:
    identify(master)  # the register would mean something else to another device
    master.write(native.COMMAND, [command])
    time.sleep(_OBEYED_WITHIN_S)
