"""Ray actors: thin shells around the algorithms in `tasks`. Internal."""
