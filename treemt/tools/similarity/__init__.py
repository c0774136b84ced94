"""Finding trees that are alike (Ichikawa, Hakoda, Hashimoto and Tokunaga, 2006)."""
