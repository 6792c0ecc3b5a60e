"""Results to tables, CSV, JSON, charts and the report."""
