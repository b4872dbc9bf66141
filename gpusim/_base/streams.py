"""An output stream whose failure, such as a full disk or a closed pipe, does not stop a run."""

from typing import Any


class Forgiving:
    """Stands in for a text stream, or for None. The first error is kept in `failure`, and later output is dropped."""

    def __init__(self, stream: Any) -> None:
        self.stream = stream
        self.failure: Exception | None = None
        self.encoding = getattr(stream, "encoding", "utf-8")
        self.errors = getattr(stream, "errors", "strict")

    def _call(self, method: str, *arguments: Any) -> Any:
        """Return what a method of the stream returns, or None if the stream fails or has failed."""
        if self.failure or self.stream is None:
            return None
        try:
            return getattr(self.stream, method)(*arguments)
        except (OSError, ValueError) as error:  # A closed file raises the second.
            self.failure = error
            return None

    def write(self, text: str) -> int:
        if not isinstance(text, str):  # Click tells a text stream from a binary one by this error.
            raise TypeError("write() takes text")
        self._call("write", text)
        return len(text)

    def flush(self) -> None:
        self._call("flush")

    def isatty(self) -> bool:
        return bool(self._call("isatty"))

    def fileno(self) -> int:
        return self.stream.fileno()
