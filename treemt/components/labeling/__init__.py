"""The four decisions, their features, and the examples that they are learned from."""
