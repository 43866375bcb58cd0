"""The stages of `rmfs plan` and `rmfs sequence`."""
