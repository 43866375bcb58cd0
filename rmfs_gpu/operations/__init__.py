"""The warehouse as it runs."""
