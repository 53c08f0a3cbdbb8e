"""The black box: events, the last trip and the trace, and the registers that show them."""
