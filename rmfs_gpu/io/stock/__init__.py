"""The tables that describe a warehouse: its stock, its SKUs and its floor."""
