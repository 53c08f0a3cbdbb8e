"""Reads the black box of a unit: its events, its last trip and its trace."""
