"""The methods of Kim, Pais and Shen (2020)."""
