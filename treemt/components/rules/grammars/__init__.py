"""Scored rule tables for other decoders: GHKM, phrases, Hiero and SAMT."""
