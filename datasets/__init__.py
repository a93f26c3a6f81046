"""Graphs, their storage, readers, writers and generators. Internal, and free of Ray."""
