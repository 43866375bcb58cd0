"""Orders, stock and floors: plain data with names."""
