"""The parts of a translation system, each of which can be trained and used by itself."""
