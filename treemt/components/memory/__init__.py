"""What a model remembers: corrections, training sentences and a dictionary."""
