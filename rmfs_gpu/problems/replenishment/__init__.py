"""Which SKUs fill the empty slots (Li, Deng and Ma 2024)."""
