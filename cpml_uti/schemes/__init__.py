"""The identifier schemes: fields, hashes, forms and slips. They do no I/O."""
