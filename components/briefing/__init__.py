"""Briefings: slides that keep a view with its data, and their exports."""
