"""Internal: maps, reports and files made from a result."""
