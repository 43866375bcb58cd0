"""Many runs in folders of their own: their records, their processes, and their table."""
