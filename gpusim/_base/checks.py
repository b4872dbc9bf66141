"""Turn what a user passed into a plain Python value, or refuse it in one line that names the argument."""

import itertools
import math
import numbers
import reprlib
import secrets
import warnings
from collections.abc import Collection, Iterable, Mapping
from typing import Any

from . import machine


class BackendError(RuntimeError):
    """A back end cannot run, or gave a result that cannot be trusted."""

    __module__ = "gpusim"


class NoMeaning(ValueError):
    """A theory has nothing to say of this model."""


def shown(value: Any) -> str:
    """A value on one short line."""
    if isinstance(value, numbers.Integral) and abs(int(value)) > 10**60:
        return "a number of over 60 digits"
    return str(value) if isinstance(value, numbers.Real) else " ".join(reprlib.repr(value).split())


def _scalar(value: Any) -> Any:
    return value.item() if getattr(value, "ndim", None) == 0 else value


def real(name: str, value: Any, low: float = -math.inf, high: float = math.inf) -> float:
    value = _scalar(value)
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise ValueError(f"{name} must be a number, not {shown(value)}")
    try:
        number = float(value)
    except OverflowError:
        number = math.inf
    if not math.isfinite(number):
        raise ValueError(f"{name} must be finite, not {shown(value)}")
    if not low <= number <= high:
        bounds = f"at least {low:g}" if high == math.inf else f"between {low:g} and {high:g}"
        raise ValueError(f"{name} must be {bounds}, not {shown(value)}")
    return number + 0.0  # −0.0 becomes 0.0


def positive(name: str, value: Any, low: float = 0, high: float = math.inf) -> float:
    if real(name, value) <= 0:
        raise ValueError(f"{name} must be positive, not {shown(value)}")
    return real(name, value, low, high)


def _digits(value: Any) -> int:
    """The binary digits of the float that a value came as."""
    return {"float16": 11, "float32": 24}.get(str(getattr(value, "dtype", "")), 53)


def whole(name: str, value: Any, low: int = 0, high: int = 2**63 - 1) -> int:
    """Whole but for rounding is whole: to 12 digits, or to the last few bits of a shorter float."""
    slack, value = max(5e-12, 2.0 ** (3 - _digits(value))), _scalar(value)
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        number = real(name, value)
        if abs(number - round(number)) > min(slack * max(abs(number), 1), 0.01):
            raise ValueError(f"{name} must be a whole number, not {shown(value)}")
        value = round(value)
    if value < low:
        raise ValueError(f"{name} must be at least {low}, not {shown(value)}")
    if value > high:
        raise ValueError(f"{name} must be at most {high:,}, not {shown(value)}")
    return int(value)


def choice(name: str, value: Any, options: Collection[str]) -> str:
    if not isinstance(value, str) or value not in options:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, options))}, not {shown(value)}")
    return value


def flag(name: str, value: Any) -> bool:
    if _scalar(value) not in (True, False):
        raise ValueError(f"{name} must be True or False, not {shown(value)}")
    return bool(value)


def listed(name: str, values: Any, most: int) -> list[Any]:
    """The values of any ordered iterable. Of a longer or endless one, `most` + 1."""
    ordered = isinstance(values, Iterable) and not isinstance(values, str | bytes | Mapping | set | frozenset)
    if not ordered or not getattr(values, "ndim", 1) or not (found := list(itertools.islice(values, most + 1))):
        raise ValueError(f"{name} needs a list of one or more values, not {shown(values)}")
    return found


def seed(value: Any) -> int:
    """The seed, or a new one that survives JSON readers, which keep 53 bits."""
    if isinstance(value, str) and value.isdecimal() and len(value) < 50:  # as results hold a seed beyond 63 bits
        value = int(value)
    number = secrets.randbits(53) if value is None else whole("seed", value, 0, 2**128 - 1)
    if isinstance(_scalar(value), float) and number >= 2 ** _digits(value):
        warnings.warn(
            f"seed {value} is a float too large to be exact, and runs as {number}; pass an int, such as "
            "result.point_seed.sel(...).item() or frame['point_seed'].iloc[k], as a DataFrame's row holds floats",
            stacklevel=2,
        )
    return number


def workers(value: Any) -> int:
    return machine.cores() if value is None else whole("workers", value, 1, 4096)


def fits_in_memory(cause: str, size: float) -> None:
    if size > 1e6 and size > (limit := machine.memory()):  # asking takes half a millisecond
        raise ValueError(f"{cause} would need {size / 1e9:,.1f} GB of memory; this process may use {limit / 1e9:.1f}")
