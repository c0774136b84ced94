"""Correcting a parser's trees (after Ichikawa, Noguchi, Hashimoto, Tokunaga and Tanaka, 2005)."""
