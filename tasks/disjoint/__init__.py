"""Disjoint paths of bounded length."""
