"""Decide which realizations of a result count, and find all that is wrong with their mean.

`summarize` and the plots share this, so that they give the same warnings.
"""

import functools

import numpy as np
import xarray as xr

from .._base import origins
from .._plan import dimensions, messages, reading, tracing
from .statistics import FALSE_ALARMS, concerns

# A variable over one of these dimensions is a recording, which is not averaged over the realizations.
RECORDED = {"time", "snapshot", "particle", "visit"}


def observables(result: xr.Dataset) -> list[str]:
    """Return the variables that have one number for each realization, or one for each of its urns or channels."""
    found = []
    for name, variable in result.data_vars.items():
        is_number = variable.dtype.kind in "biuf" and not origins.is_origin(name)
        if is_number and "realization" in variable.dims and RECORDED.isdisjoint(variable.dims):
            found.append(str(name))
    return found


def counted(result: xr.Dataset, name: str) -> xr.DataArray:
    """Return where an observable counts: where it is not masked, and also where the run was too short to see it."""
    if name not in reading.kind(result)._about.censored:
        return result[name].notnull()
    if "chi" in result:
        return result["chi"].notnull().broadcast_like(result[name])
    return xr.ones_like(result[name], bool)


def _located(result: xr.Dataset, text: str, *faults: xr.DataArray) -> str:
    """Return the text after the names of the points at which any of the `faults` is true. An ensemble needs none."""
    axes = reading.swept(result)
    if not axes:
        return text
    sizes = {name: result.sizes[name] for name in axes}
    anywhere = np.zeros(tuple(sizes.values()), bool)
    for fault in faults:
        anywhere |= fault.any([name for name in fault.dims if name not in axes]).variable.set_dims(sizes).values
    texts = {tuple(place): text for place in np.argwhere(anywhere).tolist()}
    if not texts:
        return text
    return messages.at_points(texts, anywhere.size, functools.partial(reading.point_name, result))


def _gaps(result: xr.Dataset, names: list[str]) -> dict[str, str]:
    """Return the messages about values of these observables that are NaN."""
    found = {}
    gaps: dict[str, xr.DataArray] = {}
    for name in names:
        kept = counted(result, name)
        unseen = kept & result[name].isnull()
        if unseen.any():
            text = f"{name} was not seen in {int(unseen.sum())} realizations, so its mean is NaN; run for longer"
            found["unseen"] = _located(result, text, unseen)
        # An impossible point, or an urn that a point does not have, is NaN in all realizations. That is no gap.
        missing = kept.any("realization") & ~kept
        missing = missing.any([each for each in dimensions.of_the_model(result) if each in missing.dims])
        if missing.any() or not kept.any():
            gaps[f"{name} in {int(missing.sum()) or 'all'}"] = missing
    if gaps:
        text = f"masked realizations are left out, where a value is NaN: {', '.join(gaps)}"
        found["masked"] = _located(result, text, *gaps.values())
    return found


def _joins(result: xr.Dataset) -> dict[str, str]:
    """Return the messages about realizations that a join has pooled, although they may not belong together."""
    found = {}
    mixed = tracing.joined(result, "realization")
    if "n" in mixed:
        raise ValueError(f"result joins runs of different {mixed['n']}; give those their own dimension, with values")
    if mixed:
        settings = [reading.setting(result, name) for name in mixed]
        differences = [values.min("realization") < values.max("realization") for values in settings]
        text = f"runs of different {' and '.join(mixed.values())} are pooled as one ensemble"
        found["mixed"] = _located(result, text, *differences)
    known = origins.known(result)
    if "chi" in result and known.any():
        unknown = result["chi"].notnull() & ~known
        if unknown.any():
            text = (
                f"{int(unknown.sum())} realizations do not say what they came from; see that they are of the same model"
            )
            found["unknown"] = _located(result, text, unknown)
    return found


def _without_repeats(result: xr.Dataset) -> tuple[xr.Dataset, dict[str, str]]:
    """Return the result with each repeated realization dropped or masked, and the message about that."""
    repeats = tracing.repeats(result)
    if not repeats.any():
        return result, {}
    text = (
        f"{int(repeats.sum())} realizations repeat others, from the same seed and number or the same start, and are "
        "counted once; give each part of a job array its own seed, or its own range of realizations"
    )
    found = {"repeats": _located(result, text, repeats)}
    at_all_points = repeats.all([name for name in repeats.dims if name != "realization"]).values
    result = result.isel(realization=~at_all_points)
    repeats = repeats.isel(realization=~at_all_points)
    if repeats.any():
        affected = [name for name, values in result.data_vars.items() if set(repeats.dims) <= set(values.dims)]
        result = result.assign({name: result[name].where(~repeats) for name in affected})
    return result, found


def _samples(result: xr.Dataset, ensemble: tuple[str, ...]) -> dict[str, np.ndarray]:
    """Return `n_left` or `content`, if the result still has all samples of one window at each point."""
    if result.sizes.get("time", 0) != result.attrs.get("samples"):
        return {}
    if "n_left" in result:
        name, inner = "n_left", ["time"]
    elif "content" in result and "urn" in result["content"].dims:
        name, inner = "content", ["time", "urn"]
    else:
        return {}
    n, t_burn, t_end = (reading.setting(result, each) for each in ("n", *reading.clock(result).names))
    if "n" in tracing.joined(result, "realization") or (result[name] > n).any():
        raise ValueError("result joins runs of different n; give those their own dimension, with values")
    if "realization" in (*n.dims, *t_burn.dims, *t_end.dims):
        return {}
    return {name: reading.over(result, name, *ensemble, *inner)}


def _unmasked(values: np.ndarray, has_urns: bool) -> np.ndarray:
    """Return one point's values without the urns that it does not have, and without its masked realizations."""
    if has_urns:
        values = values[..., ~np.isnan(values).reshape(-1, values.shape[-1]).all(axis=0)]
    return values[~np.isnan(values).any(axis=tuple(range(1, values.ndim)))]


def _physics(result: xr.Dataset) -> dict[str, str]:
    """Return the messages of `statistics.concerns`, with one for each kind over all points of a sweep."""
    axes = reading.swept(result)
    ensemble = (*axes, "realization")
    sizes = {name: result.sizes[name] for name in axes}
    columns = {}
    for name in observables(result):
        if result[name].dtype.kind == "f" and result[name].dims in (
            ensemble,
            (*ensemble, reading.urn_dimension(result)),
        ):
            columns[name] = result[name].values

    n = np.ones(tuple(sizes.values()))
    burn_share = np.ones_like(n)
    samples = _samples(result, ensemble)
    if samples:
        size, t_burn, t_end = (reading.setting(result, name).variable for name in ("n", *reading.clock(result).names))
        n = size.set_dims(sizes).values
        burn_share = (t_burn / t_end).set_dims(sizes).values
        columns |= samples

    signed = reading.kind(result)._about.signed
    by_point = {}
    for place in np.ndindex(n.shape):
        at_point = {}
        for name, values in columns.items():
            kept = _unmasked(
                values[place], has_urns=reading.urn_dimension(result) in result.variables[name].dims[len(axes) :]
            )
            if kept.size:
                at_point[name] = kept
        by_point[place] = concerns(at_point, float(n[place]), float(burn_share[place]), signed, FALSE_ALARMS / n.size)
    if not axes:
        return by_point[()]
    return messages.gathered(by_point, n.size, functools.partial(reading.point_name, result))


def pooled(result: xr.Dataset, names: list[str] | None = None) -> tuple[xr.Dataset, dict[str, str]]:
    """Return a tidied result without its repeats, and a message for each way in which its means mislead, by kind.

    Gaps are reported for the observables in `names`, or for all.
    """
    if "chi" in result:
        reading.over(result, "chi", *reading.swept(result), "realization")  # This refuses any other dimensions.
    joins = _joins(result)
    gaps = _gaps(result, observables(result) if names is None else names)
    result, repeats = _without_repeats(result)
    return result, _physics(result) | joins | gaps | repeats
