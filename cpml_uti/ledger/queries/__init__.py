"""Reading the ledger: trades, events and the work list."""
