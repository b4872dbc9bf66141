"""The fluctuations of the kinetic theory: the imbalance diffuses, with the drift and the noise of the crossings."""

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.linalg import solve_banded
from scipy.special import exprel

from .kinetic import Flow

INTERVALS = 2000  # The range of the imbalance is divided into this many intervals on each side of 0.
TIME_STEPS = 30


def diffused_means(flow: Flow, n: int, start: float, time: float) -> tuple[float, float]:
    """Return the means of |imbalance| and of the current, at this time after the imbalance was `start`.

    The Fokker-Planck equation is solved by implicit steps.
    """
    # The homogeneous state is added to the flow. It has no drift and no current, and the noise of the nearest ratio.
    order = np.unique(np.r_[0, flow.imbalance.clip(0)], return_index=True)[1]
    known = np.r_[0, flow.imbalance][order]
    values = np.array([np.r_[0, flow.drift], np.r_[flow.noise[-1], flow.noise], np.r_[0, flow.current]])[:, order]
    if known.size < 2:
        return 0.0, 0.0
    flow_at = PchipInterpolator(known, values, axis=1)

    # The points are closest near 0 and at both ends, where the gas rests.
    imbalance = known[-1] * np.sin(np.linspace(-np.pi / 2, np.pi / 2, 2 * INTERVALS + 1))
    imbalance = imbalance * np.sqrt(np.abs(imbalance) / known[-1])
    middles = (imbalance[1:] + imbalance[:-1]) / 2
    spacings = np.diff(imbalance)
    drift, noise, _ = flow_at(np.abs(middles))
    velocity = 2 / n * drift * np.sign(middles)
    diffusion = 2 / n**2 * noise.clip(1e-100)

    # Scharfetter and Gummel's rates between neighbouring points are right however narrow the distribution is.
    peclet = velocity * spacings / diffusion
    widths = np.gradient(imbalance)
    up = np.r_[diffusion / spacings / exprel(-peclet) * time / TIME_STEPS / widths[:-1], 0]
    down = np.r_[0, diffusion / spacings / exprel(peclet) * time / TIME_STEPS / widths[1:]]
    probability = np.zeros(imbalance.size)
    probability[np.abs(imbalance - start).argmin()] = 1
    for _ in range(TIME_STEPS):
        probability = solve_banded((1, 1), np.array([-down, 1 + up + down, -up]), probability)
    probability /= probability.sum()

    current = np.sign(imbalance) * flow_at(np.abs(imbalance))[2]
    return float(probability @ np.abs(imbalance)), max(float(probability @ current), 0.0)
