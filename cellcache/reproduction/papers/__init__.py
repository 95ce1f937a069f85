"""One file for each paper, which sets `PAPER`."""
