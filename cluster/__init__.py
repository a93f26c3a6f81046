"""The driver side of Ray: configuration, connecting, hosting a graph, dispatch. Internal."""
