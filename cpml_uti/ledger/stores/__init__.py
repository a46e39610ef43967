"""The databases that hold a ledger."""
