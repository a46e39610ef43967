"""CC&G's clearing identifiers."""
