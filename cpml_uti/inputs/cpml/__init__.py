"""CpML documents: schema, business rules, mapping tables, slots and replies."""
