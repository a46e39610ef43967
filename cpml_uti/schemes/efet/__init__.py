"""The EFET hash UTI."""
