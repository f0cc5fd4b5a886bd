"""The road graph: its columns, and what follows from its geometry."""
