"""What knows nothing of language: processes and errors, arrays on disk, and machine learning."""
