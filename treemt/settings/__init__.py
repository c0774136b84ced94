"""The config file, and the features' weights."""
