"""Groups of SKUs around centroids (Kim, Pais and Shen 2020, P1)."""
