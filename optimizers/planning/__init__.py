"""Splitting a computing budget between drawing designs and simulating them (Manikam 2004).

A plan draws n1 designs, each with n0 degrees of information, gives each n2 replications, and
picks the one that looks best.
"""
