"""Fluctuations on top of the mean flow: the imbalance as a diffusion, with the drift and the noise of the passages."""

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.linalg import solve_banded
from scipy.special import exprel

from .kinetic import Flow

CELLS, STEPS = 2000, 30  # on each side; in time


def wandered(flow: Flow, n: int, start: float, time: float) -> tuple[float, float]:
    """The means of |imbalance| and of the current, this long after the imbalance was `start`."""
    order = np.unique(np.r_[0, flow.imbalance.clip(0)], return_index=True)[1]
    known, values = np.r_[0, flow.imbalance][order], np.c_[[0, flow.noise[-1], 0], np.array(flow[2:5])][:, order]
    if known.size < 2:
        return 0.0, 0.0
    along = PchipInterpolator(known, values, axis=1)
    m = known[-1] * np.sin(np.linspace(-np.pi / 2, np.pi / 2, 2 * CELLS + 1))
    m = m * np.sqrt(np.abs(m) / known[-1])  # finest at both ends and near 0, where the gas rests
    middles, widths = (m[1:] + m[:-1]) / 2, np.diff(m)
    drift, noise, _ = along(np.abs(middles))
    speed, diffusion = 2 / n * drift * np.sign(middles), 2 / n**2 * noise.clip(1e-100)
    # Scharfetter and Gummel's rates are right however narrow the distribution is against a cell.
    room = np.gradient(m)
    up, down = (diffusion / widths / exprel(sign * speed * widths / diffusion) * time / STEPS for sign in (-1, 1))
    up, down = np.r_[up / room[:-1], 0], np.r_[0, down / room[1:]]
    chance = np.eye(1, m.size, int(np.abs(m - start).argmin()))[0]
    for _ in range(STEPS):
        chance = solve_banded((1, 1), np.array([-down, 1 + up + down, -up]), chance)
    chance /= chance.sum()
    return float(chance @ np.abs(m)), max(float(chance @ (np.sign(m) * along(np.abs(m))[2])), 0.0)
