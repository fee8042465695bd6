"""Assemble-to-order: the system, its SimPy model and its linear programmes."""
