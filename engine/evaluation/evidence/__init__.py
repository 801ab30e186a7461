"""How far a split outlook can be believed: at one date, and over a whole sample."""

from engine.evaluation.evidence.chance import chance_split, chance_splits, why_no_chance
from engine.evaluation.evidence.verdict import Evidence, evidence

__all__ = ["Evidence", "chance_split", "chance_splits", "evidence", "why_no_chance"]
