"""Pod contents, pod locations and picks together (Zhang, Tian and Zhou 2024)."""
