"""Economies whose law of motion is known, to try the models where the truth can be checked."""
