"""Parameter and variable kinds, the unit cube and conditions.

Inside the tool a setting or a design is a row of float *codes*: the number itself for a real or integer
range, the position in the list for a list of values, and NaN where a condition makes it inactive.
"""

from surrogate_tune.core.space.levels import INACTIVE, Levels
from surrogate_tune.core.space.ranges import Range
from surrogate_tune.core.space.space import Space

__all__ = ["INACTIVE", "Levels", "Range", "Space"]
