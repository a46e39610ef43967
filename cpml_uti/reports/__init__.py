"""Reports as CSV, TSV, XLSX and HTML."""
