"""Counterfactuals: a scenario changes the impact period, and the unchanged model carries it on."""
