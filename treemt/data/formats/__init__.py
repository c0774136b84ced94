"""Other people's file formats, a module for each."""
