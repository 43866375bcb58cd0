"""The methods of Zhen, Tan, de Koster and Wang (2023)."""
