"""What XML formats share: parsing, mapping tables and splicing."""
