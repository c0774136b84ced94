"""Office Open XML and OpenDocument."""
