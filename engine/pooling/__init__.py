"""Models that are made of other models, weighted by their real-time record."""
