"""The forecast that every model returns, and what can be read from it."""
