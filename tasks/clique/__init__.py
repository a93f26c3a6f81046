"""The maximal clique with the best ratio."""
