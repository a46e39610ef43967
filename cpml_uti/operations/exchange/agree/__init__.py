"""`agree`: taking in a counterparty's UTIs."""
