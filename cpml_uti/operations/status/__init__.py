"""`status`: how far each trade has come, as a firm shows it to its auditor."""
