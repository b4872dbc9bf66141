"""Turn what a user passed into a plain Python value, or refuse it in one line that names the argument.

Each check takes the argument's name first, for the message, and raises a ValueError.
"""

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
    """A back end or a cluster cannot run, or it gave a result that cannot be trusted.

    The message names the cause and says what to do. Bad input raises a `ValueError` instead.

    Parameters
    ----------
    *args : str
        The message, as for any `RuntimeError`.

    Examples
    --------
    Ask for the GPU, and fall back on the CPU if there is none that works. The numbers are the same.

    >>> import gpusim
    >>> model = gpusim.Ehrenfest(n=20, threshold=8)
    >>> try:
    ...     result = gpusim.simulate(model, 2, seed=1, backend="cuda", progress=False)
    ... except gpusim.BackendError:
    ...     result = gpusim.simulate(model, 2, seed=1, backend="cpu", progress=False)
    >>> result.chi.shape
    (2,)
    """

    __module__ = "gpusim"


class NoMeaning(ValueError):
    """A theory has nothing to say of this model."""


def shown(value: Any) -> str:
    """Return a value as one short line of text, for a message."""
    if isinstance(value, numbers.Integral) and abs(int(value)) > 10**60:
        return "a number of over 60 digits"
    if isinstance(value, numbers.Real):
        return str(value)
    return " ".join(reprlib.repr(value).split())


def _scalar(value: Any) -> Any:
    """Return the Python value in a NumPy scalar or in an array without dimensions, and any other value as it is."""
    return value.item() if getattr(value, "ndim", None) == 0 else value


def real(name: str, value: Any, low: float = -math.inf, high: float = math.inf) -> float:
    """Return a finite number from `low` to `high` as a float."""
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
    return number + 0.0  # This turns −0.0 into 0.0.


def positive(name: str, value: Any, low: float = 0, high: float = math.inf) -> float:
    """Return a finite number that is above zero, and from `low` to `high`, as a float."""
    if real(name, value) <= 0:
        raise ValueError(f"{name} must be positive, not {shown(value)}")
    return real(name, value, low, high)


def _digits(value: Any) -> int:
    """Return how many binary digits the value's floating-point type has."""
    return {"float16": 11, "float32": 24}.get(str(getattr(value, "dtype", "")), 53)


def whole(name: str, value: Any, low: int = 0, high: int = 2**63 - 1) -> int:
    """Return a whole number from `low` to `high` as an int.

    A float is accepted if it is whole but for rounding: to 12 digits, or to the last few bits of a shorter float.
    """
    tolerance = max(5e-12, 2.0 ** (3 - _digits(value)))
    value = _scalar(value)
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        number = real(name, value)
        if abs(number - round(number)) > min(tolerance * max(abs(number), 1), 0.01):
            raise ValueError(f"{name} must be a whole number, not {shown(value)}")
        value = round(value)
    if value < low:
        raise ValueError(f"{name} must be at least {low}, not {shown(value)}")
    if value > high:
        raise ValueError(f"{name} must be at most {high:,}, not {shown(value)}")
    return int(value)


def choice(name: str, value: Any, options: Collection[str]) -> str:
    """Return a text that is one of the `options`."""
    if not isinstance(value, str) or value not in options:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, options))}, not {shown(value)}")
    return value


def flag(name: str, value: Any) -> bool:
    """Return True or False, for which 1 and 0 will do too."""
    if _scalar(value) not in (True, False):
        raise ValueError(f"{name} must be True or False, not {shown(value)}")
    return bool(value)


def listed(name: str, values: Any, most: int) -> list[Any]:
    """Return the values of an ordered iterable that is not empty, as a list.

    At most `most` + 1 values are taken, so that the caller can refuse a longer or an endless one.
    """
    is_ordered = isinstance(values, Iterable) and not isinstance(values, str | bytes | Mapping | set | frozenset)
    is_scalar_array = getattr(values, "ndim", None) == 0
    found = []
    if is_ordered and not is_scalar_array:
        found = list(itertools.islice(values, most + 1))
    if not found:
        raise ValueError(f"{name} needs a list of one or more values, not {shown(values)}")
    return found


def seed(value: Any) -> int:
    """Return a seed of up to 128 bits. For None, draw a new one of 53 bits, which any JSON reader keeps exactly."""
    if value is None:
        return secrets.randbits(53)
    if isinstance(value, str) and value.isdecimal() and len(value) < 50:
        value = int(value)  # A result holds a seed of more than 63 bits as text.
    number = whole("seed", value, 0, 2**128 - 1)
    if isinstance(_scalar(value), float) and number >= 2 ** _digits(value):
        warnings.warn(
            f"seed {value} is a float too large to be exact, and runs as {number}; pass an int, such as "
            "result.point_seed.sel(...).item() or frame['point_seed'].iloc[k], as a DataFrame's row holds floats",
            stacklevel=2,
        )
    return number


def workers(value: Any) -> int:
    """Return the number of threads. For None, that is one for each core that this process may use."""
    return machine.cores() if value is None else whole("workers", value, 1, 4096)


def fits_in_memory(cause: str, size: float) -> None:
    """Refuse a `size` in bytes that this process may not use. `cause` is the subject of the message's sentence."""
    if size <= 1e6:
        return  # Asking for the limit takes half a millisecond, which small runs are spared.
    limit = machine.memory()
    if size > limit:
        raise ValueError(f"{cause} would need {size / 1e9:,.1f} GB of memory; this process may use {limit / 1e9:.1f}")
