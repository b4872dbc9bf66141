"""The progress bar, for terminals, logs and notebooks."""

import contextlib
import sys
import warnings
from collections.abc import Iterator
from typing import Any

from .._base.streams import Forgiving


class ProgressBar:
    """A bar that appears only once work has taken a while. `unit` names what it counts."""

    def __init__(self, shown: bool, unit: str) -> None:
        self._shown = shown
        self._unit = unit
        self._bar: Any = None

    def __enter__(self) -> "ProgressBar":
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            self._bar.close()

    def show(self, done: float, total: int) -> None:
        """Move the bar. What is done at the first call was stored, so it does not count towards the pace."""
        if self._bar is None:
            self._bar = self._opened(done, total)
        self._bar.total = total
        self._bar.update(max(done - self._bar.n, 0))

    def refresh(self) -> None:
        self._bar.update(0)

    @contextlib.contextmanager
    def described(self, text: str) -> Iterator[None]:
        """Show a text in front of the bar for the length of the block."""
        self._bar.set_description(text, refresh=False)
        yield
        self._bar.set_description("", refresh=False)

    def _opened(self, done: float, total: int) -> Any:
        in_notebook = "ipykernel" in sys.modules
        if in_notebook:
            with warnings.catch_warnings(action="ignore"):  # Without ipywidgets it falls back to text, which is fine.
                from tqdm.auto import tqdm
        else:
            from tqdm import tqdm
        stream = Forgiving(sys.stderr)
        is_watched = in_notebook or stream.isatty()  # Otherwise it goes to a log, which must not fill up.
        return tqdm(
            total=total,
            file=stream,
            dynamic_ncols=stream.isatty(),
            initial=done,
            disable=not self._shown,
            delay=0.5 if is_watched else 2,
            mininterval=0.1 if is_watched else 5,
            miniters=0,
            smoothing=0.05,
            bar_format="{desc}{percentage:3.0f}%|{bar}| {n:.0f}/{total} " + self._unit + " [{elapsed}<{remaining}]",
        )
