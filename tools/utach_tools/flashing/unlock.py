"""`utach unlock`: lifts the write lock, for a unit that has no keys."""

from utach import schema
from utach_tools.errors import UtachError
from utach_tools.flashing.device import Device, require_firmware


def unlock(device: Device) -> bool:
    """Return whether the unit was locked."""
    require_firmware(device)
    was_locked, is_stored = device.value_of(f"with_hardware(store_setting, {schema.WRITE_LOCK}, 0)")
    if not is_stored:
        raise UtachError(
            "the unit cannot store settings, so it stays locked: check its EEPROM, or flash "
            "the newest release with a --config that has no write_lock"
        )
    return bool(was_locked)
