"""A whole translation system: its training, its folder, and its use."""
