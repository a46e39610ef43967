"""`reconcile`: pair two sets of trades, and show where they differ."""
