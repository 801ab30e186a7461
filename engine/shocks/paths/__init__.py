"""Paths: values given for several periods, as imposed, as surprises, or as known in advance.

A forward pass sets each period and lets the model carry it on. For a known path a backward pass
then lets later values inform earlier periods. `following` runs both, through one of three
methods: `gaussian` for the linear VAR, `analogues` for the exact kernel, and `particles`.
"""
