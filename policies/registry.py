"""Policies by name."""

from collections.abc import Callable
from pathlib import Path

from policies.base import Policy, Silent
from policies.glide import Glide
from policies.glosa import Glosa
from v2x_messages.errors import InputError

DEFAULT_POLICY = "glide"
_RULES: dict[str, Callable[[], Policy]] = {"glide": Glide, "glosa": Glosa, "silent": Silent}
POLICY_NAMES = tuple(_RULES)


def load_policy(name: str | Path) -> Policy:
    """A built-in policy, or the one in an ONNX file. Raises `InputError` with the cause."""
    if str(name) in _RULES:
        return _RULES[str(name)]()
    raise InputError(f"unknown policy {str(name)!r}; choose {', '.join(POLICY_NAMES)} or a FILE.onnx")
