"""Reads recorded requests. `reader.read_trace` is the way in; `trace` does without pyarrow."""
