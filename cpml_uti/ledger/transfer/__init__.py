"""A ledger as a whole: export it, merge it into another, and check it."""
