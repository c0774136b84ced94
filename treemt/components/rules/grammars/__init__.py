"""Synchronous grammars, each the result of an extraction program: GHKM, phrases, Hiero, SAMT."""
