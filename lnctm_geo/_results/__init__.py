"""What a run produced, as tables and measures."""
