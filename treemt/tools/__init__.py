"""Jobs beside translating: evaluating, ranking and combining systems, and studying treebanks."""
