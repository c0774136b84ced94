"""The feature functions, a module for each. `interface.py` says what one is."""
