"""One translation from the outputs of several systems."""
