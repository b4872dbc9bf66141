"""The time-stepped engine for the CPU, compiled by Numba.

Start reading at step.py, which calls the stages of a step in turn: scan.py, the flight of a `Table`, gate_count.py,
departure.py and tally.py. Each kind of table has its own file in flights/, and each gate rule one in gate_rules/.
These files have twins of the same names in kernels/, which must give the same bits.

lanes.py and access.py provide the vector arithmetic, and memory.py names the buffers. engine.py and replicas.py are
the host's side.
"""
