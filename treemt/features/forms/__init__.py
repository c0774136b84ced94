"""A word's form as a decision of its own, made once the search has chosen the words."""
