"""What runs in a base station."""
