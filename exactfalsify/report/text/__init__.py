"""Results as sentences, tables, CSV, JUnit XML and JSON."""
