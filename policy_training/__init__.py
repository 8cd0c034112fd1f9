"""Training the learned policies. The names in `__all__` and the `rsu-train` command are public."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from policy_training.environment import AdviceEnv

__all__ = ["make_env"]


# The quotes let `inspect.signature` work, although `AdviceEnv` is not imported here.
def make_env(policy: str, scenario: str | None = None, seconds: float | None = None) -> "AdviceEnv":  # noqa: UP037
    """A policy's Gymnasium environment: on random roads, or in a built-in scenario or `.sumocfg`.

    `seconds` is the demand in each simulation. Raises `InputError` with the cause.
    """
    from policy_training.environment import AdviceEnv  # Here, so that `rsu-train` can say what is missing.

    return AdviceEnv(policy, scenario, seconds)
