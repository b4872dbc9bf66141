"""The drawing code behind `gpusim.plot` and the commands that save pictures."""
