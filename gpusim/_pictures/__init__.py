"""The drawing behind `gpusim.plot`."""
