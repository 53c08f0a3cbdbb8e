"""Plants a line in the firmware's source, for the builds that a test then makes."""

import inspect
import re

from host_tests.rigs import built
from utach_tools.build import firmware


def plant(monkeypatch, file, method, line):
    """Put the line at the top of the first method of that name in utach/<file>."""
    read = firmware._read

    def read_with_it(path):
        if path.as_posix() != f"utach/{file}":
            return read(path)
        head = rf"    def {method}\((?s:.*?)-> .*:\n"
        source, count = re.subn(head, rf"\g<0>        {line}\n", read(path), count=1)
        assert count
        return source

    monkeypatch.setattr(firmware, "_read", read_with_it)
    for module, cached in ((firmware, "_package"), (built, "built_files")):
        monkeypatch.setattr(module, cached, inspect.unwrap(getattr(module, cached)))
