"""Translation rules: extracting, counting, indexing and matching them."""
