"""Growth-at-risk: quantile regressions, smoothed by a skew-t."""
