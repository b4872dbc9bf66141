"""The Ehrenfest urn, which is the stochastic model of the paper: its exact results and its Monte Carlo."""
