from host_tests.chips.fork import forked as forked
