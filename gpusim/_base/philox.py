"""Philox4x32-10 (Salmon, Moraes, Dror and Shaw, SC11, 2011), the counter-based generator behind every seed."""

import hashlib
from typing import Any

import numpy as np

_LOW, _HALF = np.uint64(0xFFFFFFFF), np.uint64(32)
_MULTIPLIERS = np.uint64(0xD2511F53), np.uint64(0xCD9E8D57)
_KEY_STEPS = np.uint64(0x9E3779B9), np.uint64(0xBB67AE85)


def philox(a: Any, b: Any, c: Any, d: Any, key0: Any, key1: Any) -> tuple[Any, Any, Any, Any]:
    """Four random words for the counter (a, b, c, d).

    Words are 32 bits held in uint64: scalars under Numba, or NumPy or CuPy arrays that broadcast.
    """
    for _ in range(10):
        first, second = a * _MULTIPLIERS[0], c * _MULTIPLIERS[1]
        a, b, c, d = (second >> _HALF) ^ b ^ key0, second & _LOW, (first >> _HALF) ^ d ^ key1, first & _LOW
        key0, key1 = (key0 + _KEY_STEPS[0]) & _LOW, (key1 + _KEY_STEPS[1]) & _LOW
    return a, b, c, d


def key_from(seed: int) -> np.ndarray:
    """Three words that depend on all 128 bits of the seed."""
    return np.frombuffer(hashlib.sha256(seed.to_bytes(16, "little")).digest()[:12], "<u4")
