"""The congestion map. `scene` chooses what to draw, and `page` sends it to the scripts here."""
