"""Weighted subgraph matching."""
