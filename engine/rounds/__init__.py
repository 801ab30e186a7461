"""A forecast round: the staff's baseline, and how well their scenarios cover the model's risks."""
