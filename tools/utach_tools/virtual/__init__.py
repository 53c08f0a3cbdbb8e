"""The firmware's own modules on a model of a board, in virtual time."""
