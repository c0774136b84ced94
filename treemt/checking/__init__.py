"""Reading a corpus with care: its bad pairs, and the faults that only the whole shows."""
