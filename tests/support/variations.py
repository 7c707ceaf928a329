"""The variational integrator, on plain arrays."""

from pygmo_zoh.propagation.stepping import fly, unflown_variations
from pygmo_zoh.propagation.sweeps import own_stepper, separate_jobs


def vary_segments(flow, accuracy, starts, inputs, spans):
    """d(end state)/d(start state, inputs) of independent segments: (segments, states, states + inputs)."""
    count, n = starts.shape
    variations = unflown_variations(flow.equations)[None].repeat(count, axis=0)
    jobs = separate_jobs(flow, starts, inputs, spans)
    fly(own_stepper(flow, accuracy, True), jobs, variations.reshape(count, -1))
    return variations[:, :n, : n + flow.equations.n_inputs]
