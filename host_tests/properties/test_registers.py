"""Reads and writes in every profile, against the model of the manual."""

import pytest

from host_tests.properties import register_model, traffic
from host_tests.properties.checked_bus import CheckedBus
from host_tests.properties.fuzz import fuzz
from host_tests.properties.register_model import NATIVE_END, SETTINGS
from host_tests.properties.seeded import for_each_seed
from host_tests.properties.settings_model import PROFILES, RANGES, by_key
from host_tests.rigs.bench import read_request, register_of, write_request
from utach_tools.config.parse import settings_from


def fast_bus(profile):
    return CheckedBus(by_key(settings_from({"profile": profile, "serial.baud": 115200})))


def read_back(bus):
    for start, count in (
        (0x10, 31),
        (SETTINGS, 100),
        (SETTINGS + 100, NATIVE_END - SETTINGS - 100),
    ):
        bus.exchange(read_request(start, count, bus.model.settings["serial.address"]))


@pytest.mark.parametrize("profile", PROFILES)
def test_any_requests_get_the_replies_and_leave_the_settings_that_are_due(profile):
    def check(random):
        bus = CheckedBus(traffic.first_settings(random, profile))
        for _ in range(15):
            bus.exchange(traffic.request(random, bus.model.settings))
        bus.check_after_power_cut()
        read_back(bus)

    for_each_seed(15, check)


@pytest.mark.parametrize("profile", PROFILES)
def test_each_legacy_address_gives_the_error_that_comes_first(profile):
    bus = fast_bus(profile)
    for start in [*range(0x0F, 0x31), 0x54, 0x55, 0x56]:
        to_end = max(1, register_model.LEGACY_END - start)
        for count in (0, 1, to_end, to_end + 1):
            bus.exchange(read_request(start, count))
            bus.exchange(write_request(start, [0xFFFF] * count))


def test_each_setting_takes_the_ends_of_its_range_and_nothing_beyond():
    for key, (low, high) in RANGES.items():
        bus = fast_bus("f98b")
        for value in (low - 1, high + 1, low, high):
            bus.exchange(write_request(register_of(key), divmod(value % 2**32, 2**16)))


def test_a_short_fuzz_run_meets_every_outcome_and_no_fault():
    served = {"read", "read bits", "written", "diagnosed", "identified", "ignored"}
    refused = {"function", "locked", "count", "address", "past the end", "value"}
    assert set(fuzz(3000, seed=0)) - {"dead transducer"} == served | refused
