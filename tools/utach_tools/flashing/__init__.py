"""All that reaches a board through its USB port: flashing, unlocking and the self-test."""
