"""What runs a solver: the loop, the clock, signals, islands, batches and checkpoints."""
