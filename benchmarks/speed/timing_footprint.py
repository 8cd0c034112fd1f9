"""Memory and CPU time of one intersection's timing over a simulated day.

python -m benchmarks.speed.timing_footprint
"""

import itertools
import pickle
import time

from benchmarks.estimation.synthetic_signals import T0, actuated, fixed, new_timing, report, traffic

DAY = 24 * 3600
CHECKS = (3, 6, 12, 18, 24)  # Hours.


def run(name: str) -> None:
    timing, sizes, spent = new_timing(), [], 0.0
    plan = [fixed(60, (10, 35)), fixed(60, (40, 65))]
    signals = actuated(1000, DAY) if name == "actuated colours" else plan
    for first, last in itertools.pairwise(range(0, DAY + 1, 3600)):
        evidence = traffic(plan, first, last, seed=1000 + first) if name == "vehicles" else {}
        seconds = range(first, last)
        reports = [] if evidence else [report(t, *([{"state": s(t)}] for s in signals)) for t in seconds]
        began = time.process_time()
        for second in seconds:
            if reports:
                timing.on_report(reports[second - first])
            timing.update(T0 + second)
            for each in evidence.get(second, ()):
                timing.on_evidence(each)
            timing.forecast(1)
        spent += time.process_time() - began
        if last // 3600 in CHECKS:
            sizes.append(f"{len(pickle.dumps(timing)) / 1000:.0f}")  # All that it holds, caches included.
    print(f"{name}: {', '.join(sizes)} kB after {CHECKS} hours; {spent / DAY:.4%} of a core", flush=True)


if __name__ == "__main__":
    for source in ("fixed-time colours", "actuated colours", "vehicles"):
        run(source)
