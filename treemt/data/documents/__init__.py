"""Whole files, of which only the text is translated. `formats` lists a reader for each."""
