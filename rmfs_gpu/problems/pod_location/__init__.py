"""Where the pods stand (Zhai and Wang 2024, model 2)."""
