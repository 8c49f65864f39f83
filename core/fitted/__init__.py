"""The fitted model. A fit makes one, kriging and the report take it, and ``stored`` writes it to a file."""

from .findings import Alignment, Outliers, Region, Scale, Skill
from .model import Fitted
from .space import Space

__all__ = ["Alignment", "Fitted", "Outliers", "Region", "Scale", "Skill", "Space"]
