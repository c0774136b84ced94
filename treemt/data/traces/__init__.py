"""What each word or affix leaves in the other side of a parallel corpus."""
