"""Generators and importers that build a Network."""
