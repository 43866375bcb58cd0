"""From two layouts to a work list."""
