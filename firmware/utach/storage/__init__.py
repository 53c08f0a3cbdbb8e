"""Settings that outlive a power cut."""
