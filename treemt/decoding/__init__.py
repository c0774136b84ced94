"""The forest of a sentence's translations, and the searches for the best one."""
