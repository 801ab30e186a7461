"""From dated series to a dataset: aggregation, transforms, and the recipe that lists them."""
