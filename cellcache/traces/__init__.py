"""Reads recorded requests. `reader.read_trace` is the way in; `options` and `trace` do without pyarrow."""
