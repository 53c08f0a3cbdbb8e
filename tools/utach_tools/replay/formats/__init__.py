"""One reader for each form of recording."""
