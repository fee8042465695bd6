"""Find the best design of a production system by simulation."""
