"""Policies by name, or from a model file."""

from collections.abc import Callable
from pathlib import Path

from policies.base import Policy, Silent
from policies.glide.learned import CONTROLLER, Glide
from policies.glide.rate_network import RateController
from policies.glide.rule import Coast
from policies.glosa import Glosa
from policies.onnx.card import Card
from policies.onnx.controller import Controller, ModelPolicy
from policies.onnx.model import Model, read_model
from policies.onnx.vehicle import VehicleController
from policies.papers.platoon import PlatoonController
from policies.papers.tracking import TrackingController
from v2x_messages.errors import InputError

DEFAULT_POLICY = "glide"
MODEL_FOLDER = Path(__file__).parent / "models"
MODEL_NAMES = tuple(sorted(path.stem for path in MODEL_FOLDER.glob("*.onnx")))
_RULES: dict[str, Callable[[], Policy]] = {"coast": Coast, "glosa": Glosa, "silent": Silent}
_CONTROLLERS: dict[str, Callable[[Card], Controller]] = {
    "vehicle": VehicleController,
    "tracking": TrackingController,
    "platoon": PlatoonController,
    "glide": RateController,
}
POLICY_NAMES = (*_RULES, *MODEL_NAMES)


def load_policy(name: str | Path) -> Policy:
    """A built-in policy, or the one in an ONNX file. Raises `InputError` with the cause."""
    if str(name) in _RULES:
        return _RULES[str(name)]()
    path = MODEL_FOLDER / f"{name}.onnx" if str(name) in MODEL_NAMES else Path(name)
    if path.suffix.lower() != ".onnx":
        raise InputError(f"unknown policy {str(name)!r}; choose {', '.join(POLICY_NAMES)} or a FILE.onnx")
    try:
        return policy_for(read_model(path))
    except InputError as error:
        raise InputError(f"cannot use the model {path}: {error}") from error


def fallbacks_of(policy: Policy) -> list[Policy]:
    """Those who answer, in turn, for a policy that cannot."""
    return [Coast()] if isinstance(policy, Glide) else [load_policy(DEFAULT_POLICY), Coast()]


def policy_for(model: Model) -> Policy:
    """Raises `InputError` if the model's card asks for what the engine does not have."""
    if model.card.controller == CONTROLLER:
        return Glide(model)
    return ModelPolicy(model, controller_for(model.card))


def controller_for(card: Card) -> Controller:
    if card.name in ("glosa", "silent", DEFAULT_POLICY):
        raise InputError(f"its name {card.name!r} is that of a built-in policy; give it another")
    if card.controller not in _CONTROLLERS:
        raise InputError(f"its controller {card.controller!r} is unknown; choose {', '.join(_CONTROLLERS)}")
    return _CONTROLLERS[card.controller](card)
