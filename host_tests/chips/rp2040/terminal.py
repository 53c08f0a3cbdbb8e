from host_tests.chips.terminal import serve_console as serve_console
