"""Decoders for grammars that need no parse: chart parsing, and phrase-based search."""
