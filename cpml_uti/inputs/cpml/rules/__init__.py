"""The business rules that XSD cannot express. docs/validating.md lists them."""
