"""The methods of Zhai and Wang (2024)."""
