"""The business rules that XSD cannot express. docs/documents.md lists them."""
