"""Draw an urn for a notebook, without Matplotlib."""

import zlib

import numpy as np

from .edges import Edge
from .outlines import bounding_box, points_along

LONGER_SIDE = 200  # of the urn in the picture, in points


def svg(outline: list[Edge], discs: np.ndarray, channel_y: float) -> str:
    """Return an SVG picture of the outline and its discs, with an arrow at the height where the channel arrives."""
    low, high = bounding_box(outline)
    scale = LONGER_SIDE / max(high - low)
    width, height = (high - low) * scale + (40, 10)  # The margins hold the arrow and the outline's stroke.

    def on_page(points: np.ndarray) -> np.ndarray:
        """Return points as SVG measures them, from the top left corner downwards."""
        return (points - (low[0], high[1])) * (scale, -scale)

    corners = " ".join(f"{x:.2f},{y:.2f}" for x, y in on_page(points_along(outline)))
    circles = "".join(
        f'<circle cx="{x:.2f}" cy="{y:.2f}" r="{radius * scale:.2f}"/>'
        for (x, y), radius in zip(on_page(discs[:, :2]), discs[:, 2], strict=True)
    )
    clip_name = f"urn{zlib.crc32(corners.encode())}"  # Different urns on one page need different names.
    arrow = f"M-32 {(high[1] - channel_y) * scale:.2f}h26l-7 -5m7 5l-7 5"
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width:.0f}" height="{height:.0f}" '
        f'viewBox="-35 -5 {width:.0f} {height:.0f}">'
        f'<clipPath id="{clip_name}"><polygon points="{corners}"/></clipPath>'
        f'<polygon points="{corners}" fill="#dbeaf4" stroke="#0072B2" stroke-width="2"/>'
        f'<g fill="#888" clip-path="url(#{clip_name})">{circles}</g>'
        f'<path d="{arrow}" fill="none" stroke="#888" stroke-width="2"/></svg>'
    )
