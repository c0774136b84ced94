"""Pairwise ranking optimisation of the weights."""
