"""The figures in docs/results/glide.md."""

from benchmarks.markdown import PUBLIC, public_scenario, table
from sim_bridge.options import Options
from sim_bridge.scenarios import Scenario, load_scenario
from sim_bridge.study.comparison import DEVICE_TUNED, Arm, Study, compare
from sim_bridge.study.runner import Runner

GLIDE = Arm("glide", 1.0)
SHARES = (0.1, 0.25, 0.5, 1.0)
# A title, the scenario, and its seconds of demand.
NETWORKS = (
    ("One lane, 60 s cycle (`road`)", "road", 900),
    ("One lane, 90 s cycle (`long-cycle`)", "long-cycle", 900),
    ("Four arms (`crossroads`)", "crossroads", 600),
    ("Bologna, 7 signals", "bologna", 600),
)
STRAINS = {
    "None": {},
    "3 m position noise": {"noise": 3},
    "300 ms delay each way": {"delay": 0.3},
    "20% loss each way": {"loss": 0.2},
    "Half the drivers ignore advice": {"compliance": 0.5},
    "All four": {"noise": 3, "delay": 0.3, "loss": 0.2, "compliance": 0.5},
    "HBEFA3 petrol car": {"emission_class": "HBEFA3/PC_G_EU4"},
    "PHEMlight petrol car": {"emission_class": "PHEMlight/PC_G_EU4"},
    "Electric car (battery energy)": {"emission_class": "Energy/unknown"},
}


def _scenario(name: str) -> Scenario | None:
    return public_scenario(name) if name in PUBLIC else load_scenario(name)


def _changes(study: Study, arm: Arm, *more: str) -> list[object]:
    return [study.difference(arm, measure) for measure in (study.consumption, "travel_time", "stops", *more)]


def _met_red(study: Study, arm: Arm) -> str:
    return f"{study.mean(arm, 'met_red'):.1%}"


def _network_studies(runner: Runner) -> dict[str, Study]:
    """Empty without the public data."""
    scenarios = [(title, _scenario(name), seconds) for title, name, seconds in NETWORKS]
    if not all(scenario for _, scenario, _ in scenarios):
        return {}
    return {
        title: compare(scenario, options=Options(end=seconds), peers=(DEVICE_TUNED,), runner=runner)
        for title, scenario, seconds in scenarios
        if scenario
    }


def figure_networks(runner: Runner) -> str:
    rows = []
    for title, study in _network_studies(runner).items():
        rows.append([title, "**`glide`**", *_changes(study, GLIDE)])
        rows.append(["", "SUMO's device", *_changes(study, Arm(DEVICE_TUNED, 1.0))])
    return table(["Network", "Advice", "Fuel", "Travel time", "Stops"], rows) if rows else ""


def figure_promises(runner: Runner) -> str:
    rows = [
        [
            title,
            _met_red(study, GLIDE),
            f"{study.mean(GLIDE, 'met_red_unwarned'):.1%}",
            f"{study.mean(GLIDE, 'advice_changes'):.1f}",
            f"{study.tuned.range:g} m, {study.tuned.add_switchtime:g} s" if study.tuned else "",
        ]
        for title, study in _network_studies(runner).items()
    ]
    head = ["Network", "Met red", "Met red unwarned", "Median changes", "The device's range and switch time"]
    return table(head, rows) if rows else ""


def _by_share(runner: Runner, names: dict[str, float]) -> str:
    rows = []
    for name, seconds in names.items():
        if not (scenario := _scenario(name)):
            return ""
        options = Options(end=seconds, conflicts=True)
        study = compare(scenario, shares=SHARES, options=options, peers=(), runner=runner)
        for share in SHARES:
            title = (name.title() if name in PUBLIC else f"`{name}`") if share == SHARES[0] else ""
            arm = Arm("glide", share)
            rows.append([title, f"{share:.0%}", *_changes(study, arm, "conflicts"), _met_red(study, arm)])
    return table(["Network", "Connected", "Fuel", "Travel time", "Stops", "Conflicts", "Met red"], rows)


def figure_partly_connected(runner: Runner) -> str:
    rows = []
    for title, name, seconds in (NETWORKS[0], *NETWORKS[2:]):
        if not (scenario := _scenario(name)):
            return ""
        shares = (0.25,) if name in PUBLIC else SHARES[:-1]
        study = compare(scenario, shares=shares, options=Options(end=seconds), peers=(), runner=runner)
        for share in shares:
            arm, first = Arm("glide", share), share == shares[0]
            rows.append([title if first else "", f"{share:.0%}", *_changes(study, arm), _met_red(study, arm)])
    return table(["Network", "Connected", "Fuel", "Travel time", "Stops", "Met red"], rows)


def figure_hard_crossroads(runner: Runner) -> str:
    return _by_share(runner, {f"crossroads-{kind}": 360 for kind in ("actuated", "narrow", "oversaturated")})


def figure_hard_wildau(runner: Runner) -> str:
    return _by_share(runner, {"wildau": 420})


def figure_strains(runner: Runner) -> str:
    rows = []
    for title, settings in STRAINS.items():
        options = Options.model_validate({"end": 600, **settings})
        study = compare(load_scenario("road"), options=options, peers=(), runner=runner)
        rows.append([title, *_changes(study, GLIDE), _met_red(study, GLIDE)])
    return table(["Strain", "Fuel", "Travel time", "Stops", "Met red"], rows)


def figure_glide_rivals(runner: Runner) -> str:
    rows, rivals = [], ("glide-net", "glosa")
    for _, name, seconds in NETWORKS[:2]:
        options = Options(end=seconds)
        study = compare(load_scenario(name), ("glide", *rivals), options=options, peers=(), runner=runner)
        for rival in rivals:
            arm = Arm(rival, 1.0)
            against = study.difference(arm, "fuel", against="glide")
            rows.append([f"`{name}`", f"`{rival}`", *_changes(study, arm), against])
    return table(["Network", "Policy", "Fuel", "Travel time", "Stops", "Fuel against `glide`"], rows)
