"""The command line. Nothing here is importable API."""
