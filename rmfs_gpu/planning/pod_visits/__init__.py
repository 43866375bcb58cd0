"""Pod contents judged by replaying orders, which is what `rmfs plan` polishes."""
