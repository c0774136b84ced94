"""Links between the words of a sentence pair."""
