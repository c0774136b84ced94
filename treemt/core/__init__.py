"""Language-independent foundations: processes and errors, arrays on disk, and machine learning."""
