"""Markov chains: exact long-run values for the lines that have one."""
