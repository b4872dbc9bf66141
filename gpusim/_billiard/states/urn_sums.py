"""The sums that the stepped engines keep for each urn: their first values, and the energy that they stand for.

Each sum begins as if nobody were ever to cross. A crossing then corrects the sums of its two urns by what the particle
contributes for the rest of the window. All are whole numbers, so the order of the crossings does not matter.
"""

import numpy as np

from ..planning import window_ticks


def set_first_sums(urns: np.ndarray, job: np.ndarray, urn_of_particle: np.ndarray, speeds: np.ndarray) -> None:
    """Fill the URN records of a job whose particles start in these urns."""
    ticks = int(window_ticks(job)[0])
    urns["content"] = np.bincount(urn_of_particle, minlength=urns.size)
    urns["occupancy_sum"] = urns["content"] * ticks
    if not job["energy_scale"][0]:
        return

    # An urn's energy may exceed 64 bits. So the halves of each number are summed apart, and joined as Python integers.
    energies = (speeds * speeds * job["energy_scale"][0]).astype(np.int64)
    upper, lower = np.zeros((2, urns.size), np.int64)
    np.add.at(upper, urn_of_particle, energies >> 32)
    np.add.at(lower, urn_of_particle, energies & (2**32 - 1))
    sums = (upper.astype(object) * 2**32 + lower.astype(object)) * ticks
    urns["energy_high"] = sums // 2**64
    urns["energy_low"] = sums % 2**64


def energy_sums(urns: np.ndarray, jobs: np.ndarray) -> np.ndarray:
    """Return the integral of Σv²/2 over the ticks of the window, from URN records over (job, urn)."""
    scaled = urns["energy_high"] * 2.0**64 + urns["energy_low"]
    return scaled / (2 * jobs["energy_scale"][:, None])
