"""Trees, alignments and rules: plain data and their transforms."""
