"""The papers' numbers, cross-checks between methods, and benchmarks."""
