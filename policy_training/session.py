"""A training from the command line: the progress bar, checkpoints and the files that it leaves."""

import time
from pathlib import Path

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress, TimeElapsedColumn

from policy_training.checkpoints import Header, Plan, load_checkpoint, save_checkpoint
from policy_training.curves import curve_picture, curve_table
from policy_training.training import Trainer
from rsu_service.commands.support import say
from sim_bridge.workers import Workers
from v2x_messages.errors import InputError
from v2x_messages.files import write_atomically

CHECKPOINT_PERIOD = 20.0  # Seconds; the most work that an interruption can cost, beyond one round.


def train(given: dict[str, object], output: Path, resume: bool, workers: Workers) -> None:
    """Train by the options that were `given`; on resuming, the checkpoint supplies the others."""
    checkpoint = output.with_suffix(".checkpoint")
    trainer = _resumed(given, checkpoint, workers) if resume else _started(given, checkpoint, workers)

    def save() -> None:
        save_checkpoint(checkpoint, Header(plan=trainer.plan, curve=trainer.curve), trainer.learner.state())
        write_atomically(output.with_suffix(".curve.csv"), curve_table(trainer.curve))

    save()  # A folder that cannot be written is found now, not after the work.
    saved, console = time.monotonic(), Console(stderr=True)
    columns = (*Progress.get_default_columns(), MofNCompleteColumn(), TimeElapsedColumn())
    try:
        with Progress(*columns, console=console) as progress:
            bar = progress.add_task(trainer.plan.policy, total=trainer.episodes, completed=len(trainer.curve))
            while not trainer.finished:
                trainer.train_round(lambda: progress.advance(bar))
                if time.monotonic() - saved >= CHECKPOINT_PERIOD:
                    save()
                    saved = time.monotonic()
                    if not console.is_terminal:
                        console.print(f"episode {len(trainer.curve)} of {trainer.episodes}")
    except KeyboardInterrupt:
        console.print("Stopped. The same command with --resume carries on from the last checkpoint.")
        raise
    write_atomically(output, trainer.export())
    save()
    picture = output.with_suffix(".curve.png")
    write_atomically(picture, curve_picture(trainer.curve, trainer.plan.policy, trainer.task.score_label))
    say(f"Model: {output}", f"Learning curve: {picture}")


def _started(given: dict[str, object], checkpoint: Path, workers: Workers) -> Trainer:
    if checkpoint.exists():
        header, _ = load_checkpoint(checkpoint)
        if 0 < len(header.curve) < (header.plan.episodes or 0):
            raise InputError(
                f"{checkpoint} holds an unfinished training; add --resume, or remove it to start anew"
            )
    return Trainer(Plan.model_validate(given), workers)


def _resumed(given: dict[str, object], checkpoint: Path, workers: Workers) -> Trainer:
    header, state = load_checkpoint(checkpoint)
    before = header.plan.model_dump()
    for name, value in given.items():
        if name != "episodes" and value != before[name]:
            was = "the default" if before[name] is None else before[name]
            raise InputError(
                f"{checkpoint} was made with another {name.replace('_', ' ')}: {was}, not {value}"
            )
    trainer = Trainer(Plan.model_validate({**before, **given}), workers)
    if trainer.episodes < len(header.curve):
        raise InputError(f"{checkpoint} is at episode {len(header.curve)} already; raise --episodes")
    fresh = trainer.learner.state()
    if any(name not in state or state[name].shape != array.shape for name, array in fresh.items()):
        raise InputError(f"{checkpoint} is of a different network or table; remove it to start anew")
    trainer.learner.restore(state)
    trainer.curve = header.curve
    return trainer
