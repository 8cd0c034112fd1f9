"""A training's plan and progress, and the file that lets it resume. The file holds arrays, never code."""

import io
import zipfile
from pathlib import Path
from typing import Literal

import numpy as np
from pydantic import BaseModel, ValidationError

from policy_training.learners.base import State
from v2x_messages.errors import InputError
from v2x_messages.files import write_atomically

HEADER = "header"


class Plan(BaseModel, frozen=True):
    """The options of `rsu-train` that decide the model."""

    policy: str
    seed: int = 0
    episodes: int | None = None
    scenario: str | None = None
    seconds: float | None = None
    control_step: float | None = None


class Point(BaseModel, frozen=True):
    """One episode on the learning curve. `score` is None if it held nothing to learn from."""

    decisions: int
    score: float | None
    withheld: float | None


class Header(BaseModel):
    version: Literal[1] = 1
    plan: Plan
    curve: list[Point]


def save_checkpoint(path: Path, header: Header, state: State) -> None:
    content = io.BytesIO()
    np.savez(content, allow_pickle=False, **{HEADER: np.array(header.model_dump_json()), **state})
    write_atomically(path, content.getvalue())


def load_checkpoint(path: Path) -> tuple[Header, State]:
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as arrays:
            state = dict(arrays)
        return Header.model_validate_json(str(state.pop(HEADER))), state
    except FileNotFoundError as error:
        raise InputError(f"there is no checkpoint {path} to resume; leave out --resume") from error
    except (OSError, ValidationError, ValueError, TypeError, KeyError, EOFError, zipfile.BadZipFile) as error:
        raise InputError(
            f"{path} is damaged, or not a checkpoint of this version; remove it to start anew"
        ) from error
