"""A whole model: its training, its folder, and translating with it."""
