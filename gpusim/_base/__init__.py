"""What all models share. Nothing here knows of any one model.

What a model and its engines must offer, in the order in which to read it:

- `model`: how a model describes its parameters, options and clocks.
- `scheme`: how a model makes jobs, names its results and offers engines.
- `engine`: how an engine runs a batch of jobs, and `work_unit`: one stretch of such work.
- `replicas`: what `switching` asks of an engine, and `bins`: the histogram of the order parameter.

The hardware:

- `backends` chooses between the CPU and a GPU, and `machine` says how many cores and how much memory there are.
- `devices` finds the GPUs that work, `gpu` is one of them, `gpu_faults` explains their errors, and `nvrtc` chooses
  their compiler.
- `jit` sets up Numba, and `philox` makes the random numbers.

What comes from the user, and goes back:

- `checks` refuses bad arguments, and the folder `inputs` reads rows of numbers from files and data frames.
- `text` decodes text files and makes text safe to print, and `streams` survives a closed or full output stream.

What a model needs to know about results:

- `displacement` computes χ from the contents of the urns.
- `origins` are the variables that say what each realization was run with.
- `legs` finds the moment of a result from which a run goes on.
- `spacing` tells whether a swept axis is linear or logarithmic.
"""
