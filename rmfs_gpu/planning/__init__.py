"""From an order log to a plan, with the evidence for it."""
