"""The business rules that XSD cannot express. docs/rules.md lists them."""
