"""Moving scales, skewed tails, a drifting mean and a stress branch."""
