"""The emulated chips that run the built firmware."""
