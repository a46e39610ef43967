"""The identifier schemes, as pure functions with no I/O."""
