"""Fast paths in a huge, changing graph: SoSACO ant colonies and exact search."""
