"""The congestion map as an animated GIF, for slides."""

from lnctm_geo.exporters.animation.frames import write_gif

__all__ = ["write_gif"]
