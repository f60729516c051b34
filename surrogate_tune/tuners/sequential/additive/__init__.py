"""The search for many parameters, and for times: a sparse additive model of all runs."""
