"""What to advise. The names in `__all__` are public."""

from policies.advisor import Advisor
from policies.registry import load_policy

__all__ = ["Advisor", "load_policy"]
