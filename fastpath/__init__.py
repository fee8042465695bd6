"""Cython twins of the reference models."""
