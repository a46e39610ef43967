"""`verify`: whether a UTI follows from a trade's terms, and if not, why."""
