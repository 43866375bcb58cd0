"""The methods of Zhang, Tian and Zhou (2024)."""
