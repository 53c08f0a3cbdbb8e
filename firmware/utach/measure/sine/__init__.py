"""The sine input: from its samples to a frequency."""
