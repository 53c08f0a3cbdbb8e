"""Screen, keys and menu."""
