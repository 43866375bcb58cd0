"""The methods of Li, Deng and Ma (2024)."""
