"""The graph that routes run on: immutable shards, a log of edits over them, and the state on disk."""
