"""The insides of words: what can be made of a word that the rules know little or nothing of."""
