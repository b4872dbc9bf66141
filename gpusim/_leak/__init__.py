"""Two estimates of what a gate lets through, as functions of its load λ = nwℓ/(4A)."""
