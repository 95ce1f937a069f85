"""Solvers that schedule each cache over the slots of a run."""
