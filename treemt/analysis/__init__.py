"""Ways to look at translations and at corpora."""
