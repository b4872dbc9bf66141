"""An urn as a picture for a notebook, without Matplotlib."""

import zlib
from typing import Any

from .edges import Edge
from .regions import box_of, points_along


def svg(ring: list[Edge], discs: Any) -> str:
    """An urn in a box of 200 points, with an arrow where the channel arrives."""
    low, high = box_of(ring)
    scale = 200 / max(high - low)
    (width, height), path = (high - low) * scale, (points_along(ring) - (low[0], high[1])) * (scale, -scale)
    outline = '<polygon points="' + " ".join(f"{x:.2f},{y:.2f}" for x, y in path) + '"'
    circles = "".join(
        f'<circle cx="{(x - low[0]) * scale:.2f}" cy="{(high[1] - y) * scale:.2f}" r="{r * scale:.2f}"/>'
        for x, y, r in discs
    )
    name = f"urn{zlib.crc32(outline.encode())}"
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width + 40:.0f}" height="{height + 10:.0f}" '
        f'viewBox="-35 -5 {width + 40:.0f} {height + 10:.0f}"><clipPath id="{name}">{outline}/></clipPath>'
        f'{outline} fill="#dbeaf4" stroke="#0072B2" stroke-width="2"/><g fill="#888" clip-path="url(#{name})">'
        f"{circles}</g>"
        f'<path d="M-32 {high[1] * scale:.2f}h26l-7 -5m7 5l-7 5" fill="none" stroke="#888" stroke-width="2"/></svg>'
    )
