"""The `rsu-train` command. It imports the heavy parts only once it has checked that they are there."""

import importlib.util
import shlex
from pathlib import Path
from typing import Annotated

import typer

from rsu_service.commands.support import run_command, say
from sim_bridge.requirements import require_simulator
from v2x_messages.errors import InputError
from v2x_messages.files import write_atomically

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)


@app.command(no_args_is_help=True)
def train(
    policy: Annotated[
        str,
        typer.Argument(
            help="glide, q-emission, q-fuzzy, af-glosa, l-glosa, mg-drl, mg-drl-automated, platoon-safety "
            "or glide-net"
        ),
    ],
    output: Annotated[Path, typer.Option("--output", "-o", help="The model to write, FILE.onnx")],
    scenario: Annotated[
        list[str] | None,
        typer.Option(
            help="A built-in scenario or a .sumocfg; for glide also a set, and as many as you like",
            show_default="random roads; for glide, the training set",
        ),
    ] = None,
    seed: Annotated[int | None, typer.Option(min=0, max=2**32 - 1, show_default="0")] = None,
    episodes: Annotated[
        int | None,
        typer.Option(min=0, max=10**7, help="0 gives the untrained model", show_default="as shipped"),
    ] = None,
    seconds: Annotated[
        float | None,
        typer.Option(min=1, max=86_400, help="Demand in each episode", show_default="by policy"),
    ] = None,
    control_step: Annotated[
        float | None,
        typer.Option(min=0.5, max=600, help="Seconds between decisions", show_default="as shipped"),
    ] = None,
    resume: Annotated[bool, typer.Option("--resume", help="Carry on from FILE.checkpoint")] = False,
    scheduler: Annotated[
        str | None, typer.Option(help="A Dask scheduler's address", show_default="this machine's cores")
    ] = None,
) -> None:
    """Train a policy in simulation and export it for `rsu serve --policy FILE.onnx`."""
    if output.suffix.lower() != ".onnx" or output.is_dir():
        raise InputError(f"the output must be a file named FILE.onnx, not {output}")
    _require("onnx")
    require_simulator()
    from sim_bridge.workers import workers_at

    if policy == "glide-net":
        if resume or any(each is not None for each in (scenario, episodes, seconds, control_step)):
            raise InputError("glide-net learns from a search, not from episodes; it takes only --seed and -o")
        _distil(seed or 0, output)
        return
    if policy == "glide":
        if control_step is not None:
            raise InputError("glide has no control step to choose; leave out --control-step")
        _require("torch")
        from policy_training.checkpoints import Plan
        from policy_training.glide.training import GlideTrainer

        scenarios = shlex.join(scenario) if scenario else None
        plan = Plan(policy=policy, seed=seed or 0, episodes=episodes, scenario=scenarios, seconds=seconds)
        GlideTrainer(plan, output).train(workers_at(scheduler), resume)
        return
    from policy_training import session
    from policy_training.tasks.catalogue import make_task

    if make_task(policy).needs_torch:
        _require("torch")
    options = {
        "scenario": scenario[-1] if scenario else None,
        "seed": seed,
        "episodes": episodes,
        "seconds": seconds,
    }
    given: dict[str, object] = {"policy": policy, **options, "control_step": control_step}
    given = {name: value for name, value in given.items() if value is not None}
    session.train(given, output, resume, workers_at(scheduler))


def _distil(seed: int, output: Path) -> None:
    _require("torch")
    from policy_training.distillation import distil

    write_atomically(output, distil(seed))
    say(f"Model: {output}")


def _require(module: str) -> None:
    if importlib.util.find_spec(module) is None:
        raise InputError(
            f"training needs the `train` extra ({module} is missing): "
            "pip install 'rsu-advisory[train]', or in a checkout pip install '.[train]'"
        )


def main() -> None:
    run_command(app)
