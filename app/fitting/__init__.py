"""Digestion curves from the laboratory, to potentials and rates."""
