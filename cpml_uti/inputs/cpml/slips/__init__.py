"""The slips that only a whole document shows: other legs, hours, prices and readings."""
