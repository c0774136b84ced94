"""Names stay as they are, or are inflected or transliterated as the corpus does it."""
