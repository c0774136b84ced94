"""Tuning the weights for BLEU."""
