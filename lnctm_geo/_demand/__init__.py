"""Demand that users do not type link by link: an illustrative peak, and routed trips."""
