"""CpML documents: reading, checking, mapping and writing."""
