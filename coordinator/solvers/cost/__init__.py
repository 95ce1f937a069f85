"""The solvers of the `cost` objective."""
