"""Internal: matplotlib figures."""
