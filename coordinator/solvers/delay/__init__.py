"""Solvers that place content to shorten the queues."""
