"""Fitting a corridor to detector readings, and running it on other days."""
