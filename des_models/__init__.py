"""Descriptions of systems, random streams, SimPy models and Markov chains."""
