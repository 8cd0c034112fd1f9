"""The papers' models from other seeds and options than the shipped ones. They need the `train` extra."""

from pathlib import Path

from policies.registry import MODEL_FOLDER
from sim_bridge.cache import cache_root, digest, file_digest
from sim_bridge.study.comparison import FIRST_SEED
from v2x_messages.files import write_atomically

SEEDS = range(FIRST_SEED, FIRST_SEED + 30)
TRAINING_SEEDS = (0, 1, 2)  # The first is shipped.
SIBLINGS = {"l-glosa": "af-glosa", "mg-drl-automated": "mg-drl"}  # Of those that are not shipped.


def trained(name: str, seed: int = 0, task: type | None = None, **options: float) -> Path:
    """What `rsu-train` makes with these options, or with a changed `task`.

    It is kept until the paper's shipped model changes.
    """
    from policy_training.checkpoints import Plan
    from policy_training.training import Trainer

    shipped = MODEL_FOLDER / f"{SIBLINGS.get(name, name)}.onnx"
    if shipped.stem == name and not (seed or task or options):
        return shipped
    path = (
        cache_root()
        / "models"
        / f"{name}-{digest(file_digest(shipped), seed, task and task.__name__, options)}.onnx"
    )
    if not path.exists():
        trainer = Trainer(Plan(policy=name, seed=seed, **options))
        if task:
            trainer.task = task()
            trainer.learner = trainer.task.learner(seed)
        while not trainer.finished:
            trainer.train_round()
        write_atomically(path, trainer.export())
    return path
