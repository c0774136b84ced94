"""A trained model: its components, and the folder that holds them."""
