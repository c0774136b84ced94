"""Arrays, the versioned folders that hold them, and files read and written safely."""
