"""The four decisions, their features and their classifiers."""
