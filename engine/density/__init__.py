"""Distributions of one period's outcome, and everything that is read off them."""
