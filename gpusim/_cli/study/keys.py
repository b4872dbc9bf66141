"""The sections of a study file, the keys that each may have, and what an unknown key probably means."""

import difflib
import re

from ..._base.model import Parameter, parameters
from ..._model import MODELS
from ..model_flags import all_parameters

_SETTINGS = ("realizations", "t_burn", "t_end", "chi0", "seed", "backend", "workers", "samples", "device")
_RECORDING = ("start", "snapshots", "counts", "visits", "particles")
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


def sweep_settings() -> tuple[str, ...]:
    """Return the keys that the section [run] of a sweep may have."""
    options = dict.fromkeys(name for kind in MODELS.values() for name in kind._about.options)
    return (*_SETTINGS, *_RECORDING, *options)


def sections(settings: tuple[str, ...]) -> dict[str, tuple[str, ...]]:
    """Return the keys that each section may have. `settings` are those of [run], which depend on the command."""
    return {"model": ("kind", *known_parameters()), "run": settings, "grid": (*known_parameters(), "chi0")}


def plain(key: str) -> str:
    """Return a key in small letters and with underscores. Linked names, as in "n, threshold", lose their spaces."""
    return ",".join(part.strip() for part in key.lower().replace("-", "_").split(","))


def is_shape(name: str) -> bool:
    known = known_parameters()
    return name in known and known[name].shape


def takes_labels(name: str) -> bool:
    """Return whether a parameter's values may be other than plain numbers, so that a sweep labels them."""
    found = [parameters(kind)[name] for kind in MODELS.values() if name in parameters(kind)]
    return any(parameter.shape or parameter.arrays for parameter in found)


def is_whole(key: str) -> bool:
    """Return whether all values of a key are whole numbers. The key may link several parameters."""
    names = re.sub(r"""["']""", "", key).split(",")
    known = known_parameters()
    return names == ["particles"] or all(name in known and known[name].whole for name in names)


def advice_on(name: str, allowed: tuple[str, ...], homes: dict[str, tuple[str, ...]]) -> str:
    """Return what to do about a key that is not among the `allowed` ones. `homes` has the keys of each section."""
    synonyms = _SYNONYMS | {parameter.symbol.lower(): key for key, parameter in known_parameters().items()}
    if synonyms.get(name, name) != name and synonyms[name] in allowed:
        return f"did you mean {synonyms[name]}?"
    if allowed != RANGE:
        for section, keys in homes.items():
            if name in keys:
                return f"it belongs in [{section}]"
    similar = difflib.get_close_matches(name[:50], allowed, 1)
    if similar:
        return f"did you mean {similar[0]}?"
    return f"choose from {', '.join(allowed)}"
