"""Parse, call, print. The only part that knows Hydra."""
