"""The order of a chain of equations, in which each variable is modelled given those before it."""

from engine.data import Dataset


def chain_order(data: Dataset) -> list[int]:
    """Financial conditions, the others by name, then growth: the same however the columns lie."""
    return sorted(
        range(len(data.names)),
        key=lambda i: (i == data.growth, i != data.financial, data.names[i]),
    )
