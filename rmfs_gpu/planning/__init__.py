"""The stages of `rmfs plan`."""
