"""Orders that take more than one batch: arrivals, few robots, refills and mishaps."""
