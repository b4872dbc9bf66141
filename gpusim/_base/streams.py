"""A stream that fails must not cost a result."""

from typing import Any


class Forgiving:
    """Stands for a text stream, or for none. Its first failure is kept, and all that follows is dropped."""

    def __init__(self, stream: Any) -> None:
        self.stream = stream
        self.failure: Exception | None = None
        self.encoding, self.errors = getattr(stream, "encoding", "utf-8"), getattr(stream, "errors", "strict")

    def _try(self, method: str, *arguments: Any) -> Any:
        try:
            return None if self.failure or self.stream is None else getattr(self.stream, method)(*arguments)
        except (OSError, ValueError) as error:  # the second is for a closed file
            self.failure = error
            return None

    def write(self, text: str) -> int:
        if not isinstance(text, str):  # this is how Click tells a text stream from a binary one
            raise TypeError("write() takes text")
        self._try("write", text)
        return len(text)

    def flush(self) -> None:
        self._try("flush")

    def isatty(self) -> bool:
        return bool(self._try("isatty"))

    def fileno(self) -> int:
        return self.stream.fileno()
