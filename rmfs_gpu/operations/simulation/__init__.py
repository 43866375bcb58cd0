"""A floor with a clock: robots carry pods, and pickers take time."""
