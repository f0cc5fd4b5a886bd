"""Internal: GIS line layers and GMNS folders in; the road graph out."""
