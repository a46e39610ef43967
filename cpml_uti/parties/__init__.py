"""Party codes, and the lists that tie them together."""
