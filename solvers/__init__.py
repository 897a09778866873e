"""Ways to get a plan: closed form, heuristic, exact search, HiGHS, Ipopt and SCIP."""
