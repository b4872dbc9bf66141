"""What a gate lets through, which is called its leak, and the states of the urns that follow from that.

The load of a gate is the mean number of entries in one mean transit time. An urn with n particles puts the load
λ = nwℓ/(4A) on each of its gates.

- `poisson` is the paper's estimate of the leak, and `queue` is that of the gate's real queue.
- `balance` finds the steady states of two urns from either, and `flux` follows a network of urns in time.
- `angles`, `kinetic` and `diffusion` make the kinetic theory, which also keeps the particles' angles.
"""
