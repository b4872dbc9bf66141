"""The sections of `gpusim bench`.

A section is a function that takes `quick` and yields the rows of one report, each as a dict from heading to value.
Its docstring is printed above the rows. Nothing heavy is imported here, since `gpusim --help` reads this file.
"""

# Each section is the function of its name in this module of the package. The name "phases" has been released, so it
# stays, although that section times the stages of a step.
SECTIONS = {
    "engines": "one_core",
    "shapes": "one_core",
    "networks": "one_core",
    "speeds": "one_core",
    "chains": "one_core",
    "particles": "one_core",
    "phases": "one_core",
    "cores": "whole_runs",
    "ensembles": "whole_runs",
    "gpu": "on_gpu",
    "blocks": "on_gpu",
    "sweep": "whole_runs",
    "stationary": "whole_runs",
    "ehrenfest": "whole_runs",
}
