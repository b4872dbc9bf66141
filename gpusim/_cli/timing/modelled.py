"""Modelled GPU speeds, which `gpusim bench` prints beside the measured ones. docs/gpu.md has the method."""

DEVICES = ("T4", "RTX 4090", "A100")

# (case, precision, realizations): 10^9 gate visits a second on each of DEVICES
MODELLED: dict[tuple[str, str, int], tuple[float, float, float]] = {
    ("N = 1000, T = 10", "double", 1000): (0.468, 2.31, 9.0),
    ("N = 1000, T = 10", "double", 20): (0.18, 0.279, 0.465),
    ("N = 1000, T = 10", "mixed", 1000): (3.29, 19.4, 10.1),
    ("N = 1000, T = 10", "mixed", 20): (0.565, 0.826, 0.511),
    ("N = 1e4, T = 100", "double", 1000): (0.48, 2.44, 7.4),
    ("N = 1e4, T = 100", "double", 20): (0.238, 0.377, 1.55),
    ("N = 1e4, T = 100", "mixed", 1000): (2.74, 15.8, 9.11),
    ("N = 1e4, T = 100", "mixed", 20): (1.72, 2.68, 1.52),
    ("battery", "double", 1000): (0.292, 1.44, 6.74),
    ("battery", "double", 20): (0.12, 0.185, 0.242),
    ("battery", "mixed", 1000): (3.92, 19.3, 10.9),
    ("battery", "mixed", 20): (0.348, 0.515, 0.316),
}
