"""Problem data, plans and their scoring, and the Pyomo formulations. No solving, no I/O."""
