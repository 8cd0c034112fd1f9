"""Running a study's jobs, and keeping each result as it comes."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from sim_bridge.cache import cache_root
from sim_bridge.study.jobs import Job, Result
from sim_bridge.workers import cores, report_progress, workers_at
from sim_bridge.workers.parcel import Parcel
from v2x_messages.errors import InputError

Progress = Callable[[str, float, int], None]  # What is being done, the runs done, and their number.


@dataclass(frozen=True)
class Runner:
    """Results are kept in `folder`, so an interrupted study resumes.

    Runs are made by `workers` local processes or, given a `scheduler`'s address, on its Dask cluster.
    """

    folder: Path = field(default_factory=lambda: cache_root() / "runs")
    workers: int = field(default_factory=cores)
    on_progress: Progress = lambda *_: None
    scheduler: str | None = None

    def results(self, jobs: Sequence[Job], title: str = "Runs") -> list[Result]:
        jobs = [job.essential() for job in jobs]
        inputs = {scenario: scenario.fingerprint() for scenario in {job.scenario for job in jobs}}
        paths = [self.folder / f"{job.key(inputs[job.scenario])}.json" for job in jobs]
        known = {path: result for path in paths if (result := Result.load(path))}
        missing = {path: job for path, job in zip(paths, jobs, strict=True) if path not in known}
        stored, total, targets = len(known), len(known) + len(missing), list(missing)
        title = f"{title}, {total - stored} to make and {stored} kept"
        self.on_progress(title, stored, total)
        pack = functools.cache(Parcel.of)
        workers_at(self.scheduler, self.workers).map(
            _run,
            missing.values(),
            [pack(job.scenario, job.model) if self.scheduler else None for job in missing.values()],
            on_result=lambda index, result: result.save(targets[index]),
            on_progress=lambda done: self.on_progress(title, stored + done, total),
        )
        for path in missing:
            if not (result := Result.load(path)):
                raise InputError(f"{path} vanished during the study; run it again")
            known[path] = result
        return [known[path] for path in paths]


def _run(job: Job, parcel: Parcel | None) -> Result:
    if parcel:
        advice = str(parcel.locate(parcel.model)) if parcel.model else job.advice
        job = replace(job, scenario=parcel.unpack(), advice=advice)
    return job.run(lambda world: report_progress(world.progress))
