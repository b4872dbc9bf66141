"""What the theories of `_leak` predict for a table or a network, and the public functions that say so."""
