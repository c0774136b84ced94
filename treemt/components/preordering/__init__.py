"""Source words in the target's order, by permuting siblings (Jehl and others, 2014)."""
