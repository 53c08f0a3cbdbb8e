"""Settings whose range this chip narrows. `utach build` gives the reasons."""

from utach import schema

LIMITS = {schema.BAUD: (1, len(schema.BAUDS) - 1), schema.MIN_PULSE_US: (0, 10)}
REASONS = {
    schema.BAUD: "the USART's divider ends at 641 baud",
    schema.MIN_PULSE_US: "the timer has no longer input filter",
}
