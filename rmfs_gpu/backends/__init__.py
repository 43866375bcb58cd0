"""Where and how the operators run."""
