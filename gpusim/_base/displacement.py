"""The mass displacement χ of a gas in any number of urns."""

import numpy as np


def mass_displacement(content: np.ndarray) -> np.ndarray:
    """Return χ = Σ|n_k − N/K| / (2N(1 − 1/K)), from contents whose last axis runs over the K urns."""
    urns = content.shape[-1]
    shares = content / content.sum(axis=-1, keepdims=True)
    return np.abs(shares - 1 / urns).sum(axis=-1) / (2 * (1 - 1 / urns))
