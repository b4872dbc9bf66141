"""The paper's stochastic model: exact results and Monte Carlo."""
