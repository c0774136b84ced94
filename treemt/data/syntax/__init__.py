"""Trees and links as plain data, and their transforms."""
