"""One folder for each problem, and what they share."""
