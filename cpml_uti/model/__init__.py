"""What every layer shares: the trade, findings, records, and exact numbers and times."""
