"""Philox4x32-10, the random number generator behind every seed. kernels/philox.cuh is its twin.

Philox is *counter-based*: it keeps no state, and scrambles a counter with a key. So each realization and each particle
can be given counters of its own, and their numbers do not depend on the order in which the work is done. It is by
Salmon, Moraes, Dror and Shaw, "Parallel random numbers: as easy as 1, 2, 3", SC11 (2011).

A *word* is a whole number of 32 bits. Words are held in uint64, so that the product of two of them fits.
"""

import hashlib
from typing import Any

import numpy as np

_ROUNDS = 10
_LOW_WORD = np.uint64(0xFFFFFFFF)
_WORD_BITS = np.uint64(32)
# These constants are those of the generator's authors.
_MULTIPLIERS = np.uint64(0xD2511F53), np.uint64(0xCD9E8D57)
_KEY_STEPS = np.uint64(0x9E3779B9), np.uint64(0xBB67AE85)


def philox(a: Any, b: Any, c: Any, d: Any, key0: Any, key1: Any) -> tuple[Any, Any, Any, Any]:
    """Return four random words for the counter (a, b, c, d) and the key (key0, key1).

    The arguments may be scalars in compiled code, or NumPy or CuPy arrays that broadcast against each other.
    """
    for _ in range(_ROUNDS):
        # A round multiplies two of the words, and mixes the high halves of the products with the other two and the key.
        product_a = a * _MULTIPLIERS[0]
        product_c = c * _MULTIPLIERS[1]
        a = (product_c >> _WORD_BITS) ^ b ^ key0
        b = product_c & _LOW_WORD
        c = (product_a >> _WORD_BITS) ^ d ^ key1
        d = product_a & _LOW_WORD
        key0 = (key0 + _KEY_STEPS[0]) & _LOW_WORD
        key1 = (key1 + _KEY_STEPS[1]) & _LOW_WORD
    return a, b, c, d


def key_from(seed: int) -> np.ndarray:
    """Return three words that depend on all 128 bits of a seed.

    The first two serve as the key. The third goes into the counter, so that 96 bits tell two seeds apart.
    """
    digest = hashlib.sha256(seed.to_bytes(16, "little")).digest()
    return np.frombuffer(digest[:12], "<u4")
