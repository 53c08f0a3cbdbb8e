import pytest

import utach_tools  # noqa: F401 (gives the firmware its MicroPython names)

pytest.register_assert_rewrite(
    "host_tests.rig", "host_tests.pico_rig", "host_tests.scenarios.shared"
)
