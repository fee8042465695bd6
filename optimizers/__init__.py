"""Spaces, problems, the evaluator and the optimisers."""
