def parse_ordinary(text: str) -> tuple[list[str], list[int], list[str], bool] | None:
    """Labels, parents and words of a well-formed tree with no bracket in a token, else None.

    The flag is true if the tree has nothing for `constituents.tidy_tree` to change.
    """
