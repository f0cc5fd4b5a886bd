"""Internal: maps, layers and tables in; the road graph out. Knows no traffic model."""
