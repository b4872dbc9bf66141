"""The time-stepped engine for the CPU, compiled by Numba.

Start reading at step.py, which calls the stages of a step in turn: scan.py, the flight of a `Table`, gate_count.py,
departure.py and tally.py. Each kind of table has its own file in flights/, and each gate rule one in gate_rules/.
Their twins in kernels/ must give the same bits. Most have the same names, and the gate count is in gate_rules/ there.

lanes.py and access.py provide the vector arithmetic, and memory.py names the buffers. engine.py and replicas.py are
the host's side.

Two terms recur in these files. A *tile* is as many items of a list as one vector, a `Lanes` value, holds. Vector code
always computes whole tiles, so the last tile of a list is filled up with the *spare particle*. That one has the number
n, never enters a gate, and takes the results that nobody wants.
"""
