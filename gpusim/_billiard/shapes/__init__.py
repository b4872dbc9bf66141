"""The plane geometry of a `Table`, from the outline that a user gives to the arrays of walls that the engines read.

| module | job |
|---|---|
| `urn`, `inputs` | The public `Urn` and `lorentz_array`, and the forms in which users may give shapes |
| `edges`, `intersections` | Segments and arcs, and the points that two of them share |
| `outlines`, `inside`, `areas` | What a closed outline encloses, with and without discs |
| `chambers`, `fit` | An urn with its mouths cut, and the checks that it suits its table |
| `walls`, `cells`, `cpu_grid` | A chamber as arrays for the engines |
| `drawing`, `svg` | Lines for pictures |
"""
