"""The pieces that the optimizing strategies share."""
