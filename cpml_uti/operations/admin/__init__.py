"""A ledger as its keeper uses it: look up, mend, move and check."""
