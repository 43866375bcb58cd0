"""Order logs, in the shapes that systems export them."""
