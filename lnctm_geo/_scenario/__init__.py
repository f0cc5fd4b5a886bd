"""Scenarios: their settings, their tables and their files."""
