"""Checks, errors, digests and other helpers, which know nothing of warehouses or searches."""
