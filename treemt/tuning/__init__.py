"""Pairwise ranking optimisation of the weights, and the metrics that it needs."""
