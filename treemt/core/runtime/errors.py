"""The errors that users are meant to see."""


class TreemtError(Exception):
    """A failure that the user can mend. The message says what happened and what to do."""


class InputError(TreemtError):
    """Bad input at a known place. `kind` is a short phrase under which problems are counted."""

    def __init__(self, path: str, line: int | None, message: str, kind: str = "bad input") -> None:
        super().__init__(path, line, message, kind)
        self.path, self.line, self.message, self.kind = path, line, message, kind

    @property
    def place(self) -> str:
        return self.path if self.line is None else f"{self.path}:{self.line}"

    def __str__(self) -> str:
        return f"{self.place}: {self.message}"
