"""What sees everything: solvers, bounds and the scoring of plans."""
