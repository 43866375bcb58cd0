"""The public functions, and the work behind each command: read, search, write."""
