"""The sections of a study file, the keys that each may have, and what an unknown key probably means."""

import difflib
import re

from ..._base.model import Parameter
from ..._model import MODELS
from ..model_flags import all_parameters

_SETTINGS = ("realizations", "t_burn", "t_end", "chi0", "seed", "backend", "workers", "samples", "device")
_RECORDING = ("start", "snapshots", "counts")
RANGE = ("start", "stop", "count")

# Users try these words for the keys, and no likeness of spelling would find them.
_SYNONYMS = {
    "particles": "n",
    "runs": "realizations",
    "name": "kind",
    "type": "kind",
    "model": "kind",
    "sweep": "grid",
    "num": "count",
    "step": "count",
    "from": "start",
    "end": "stop",
    "to": "stop",
}


def known_parameters() -> dict[str, Parameter]:
    """Return the parameters of all models."""
    return all_parameters(MODELS.values())


def sections() -> dict[str, tuple[str, ...]]:
    """Return the keys that each section may have."""
    options = dict.fromkeys(name for kind in MODELS.values() for name in kind._about.options)
    return {
        "model": ("kind", *known_parameters()),
        "run": (*_SETTINGS, *_RECORDING, *options),
        "grid": (*known_parameters(), "chi0"),
    }


def plain(key: str) -> str:
    """Return a key in small letters and with underscores. Linked names, as in "n, threshold", lose their spaces."""
    return ",".join(part.strip() for part in key.lower().replace("-", "_").split(","))


def is_shape(name: str) -> bool:
    known = known_parameters()
    return name in known and known[name].shape


def is_whole(key: str) -> bool:
    """Return whether all values of a key are whole numbers. The key may link several parameters."""
    names = re.sub(r"""["']""", "", key).split(",")
    known = known_parameters()
    return all(name in known and known[name].whole for name in names)


def advice_on(name: str, allowed: tuple[str, ...]) -> str:
    """Return what to do about a key that is not among the `allowed` ones."""
    if allowed != RANGE:
        for section, keys in sections().items():
            if name in keys:
                return f"it belongs in [{section}]"
    synonyms = _SYNONYMS | {parameter.symbol.lower(): key for key, parameter in known_parameters().items()}
    if synonyms.get(name) in allowed:
        return f"did you mean {synonyms[name]}?"
    similar = difflib.get_close_matches(name[:50], allowed, 1)
    if similar:
        return f"did you mean {similar[0]}?"
    return f"choose from {', '.join(allowed)}"
