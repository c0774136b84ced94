def parse_ordinary(
    text: str, sources: int, targets: int, base: int, reverse: bool
) -> list[int] | None:
    """Flat, sorted, distinct links from `0-0 1-2`. None for any other text, or out of range."""
