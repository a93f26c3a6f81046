"""The algorithms, one folder a job, and what they share. Internal, and free of Ray."""
