"""The forest of labelings, and the search for the best one."""
