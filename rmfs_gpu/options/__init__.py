"""Every command's options, each declared once. Help reads them, so nothing heavy is imported."""
