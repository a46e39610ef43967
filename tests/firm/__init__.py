"""A simulated firm with a truth of its own. docs/simulated-year.md has the method."""
