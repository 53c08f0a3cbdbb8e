import pytest

import utach_tools  # noqa: F401 (gives the firmware its MicroPython names)

pytest.register_assert_rewrite(
    "host_tests.rigs.bench", "host_tests.rigs.pico", "host_tests.scenarios.shared"
)
