"""The parts on the I2C bus."""
