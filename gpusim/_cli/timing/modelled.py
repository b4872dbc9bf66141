"""Modelled GPU speeds, which `gpusim bench` prints beside the measured ones. docs/gpu.md has the method."""

DEVICES = ("T4", "RTX 4090", "A100")

# (case, precision, realizations): 10^9 gate visits a second on each of DEVICES
MODELLED: dict[tuple[str, str, int], tuple[float, float, float]] = {}
