"""The progress bar, for terminals, logs and notebooks."""

import sys
import warnings
from typing import Any

from .._base.streams import Forgiving


def progress_bar(total: int, done: int, shown: bool, unit: str = "realizations") -> Any:
    notebook = "ipykernel" in sys.modules
    if notebook:
        with warnings.catch_warnings(action="ignore"):  # without ipywidgets it falls back to text, which is fine
            from tqdm.auto import tqdm
    else:
        from tqdm import tqdm
    stream = Forgiving(sys.stderr)
    live = notebook or stream.isatty()
    return tqdm(
        total=total,
        file=stream,
        dynamic_ncols=stream.isatty(),
        initial=done,
        disable=not shown,
        delay=0.5 if live else 2,
        mininterval=0.1 if live else 5,
        miniters=0,
        smoothing=0.05,
        bar_format="{desc}{percentage:3.0f}%|{bar}| {n:.0f}/{total} " + unit + " [{elapsed}<{remaining}]",
    )
