"""A study as one offline page."""

from collections.abc import Callable, Iterator
from functools import partial
from importlib import resources

from sim_bridge.scoring.outcome import Group
from sim_bridge.study import pictures
from sim_bridge.study.comparison import DEVICE_DEFAULT, DEVICE_TUNED, NO_ADVICE, Arm, Study
from sim_bridge.study.markup import Html, join, picture, table, tag
from sim_bridge.study.measures import ADVICE, MEASURES, Difference
from sim_bridge.study.method import cautions, method
from sim_bridge.study.reference import reference_for
from sim_bridge.study.verdict import NOTABLE, Verdict, overall_verdict, verdict_at

TITLES = {
    NO_ADVICE: "No advice",
    DEVICE_DEFAULT: "SUMO's device, defaults",
    DEVICE_TUNED: "SUMO's device, tuned",
}
LEGEND = (
    "Changes are against no advice on the same seeds; ± is the 95% interval, in percentage points. "
    "Green and red mark clear changes: the intervals of both the difference and the percentage exclude zero."
)


def render(study: Study) -> str:
    style = Html(resources.files(__package__).joinpath("report.css").read_text(encoding="utf-8"))
    title = f"Speed advice study: {study.scenario.name}"
    head = Html('<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">')
    body = [
        tag("h1", "What would speed advice do here?"),
        tag("p", f"{study.scenario.name}, simulated on {len(study.seeds)} paired seeds", css="note"),
        *_verdicts(study),
        *_whole_trips(study),
        tag("h2", "Benefit against connected share"),
        picture(pictures.benefit_curves(study), "Change in each measure against the connected share"),
        tag("p", "Over all vehicles, connected or not. Bars are 95% intervals.", css="note"),
        *_advice(study),
        *_intersections(study),
        tag("h2", "Method"),
        table(("", ""), method(study), css="text"),
    ]
    page = tag("head", head, tag("title", title), tag("style", style)), tag("body", *body)
    return f'<!doctype html>\n<html lang="en">{join(page)}</html>\n'


def _policies(study: Study, share: float | None = None) -> list[Arm]:
    return [arm for arm in study.arms if not arm.is_peer and share in (None, arm.share)]


def _heading(arm: Arm) -> Html:
    return join([TITLES.get(arm.name, arm.name), tag("small", f"{arm.share:.0%} connected")])


def _measure(name: str) -> Html:
    return join([MEASURES[name].title, " ", tag("span", f"({MEASURES[name].unit})", css="note")])


def _badge(verdict: Verdict) -> Html:
    return tag("span", verdict.word, css=f"verdict {verdict.word.split()[0]}")


def _change(name: str, found: Difference, note: str) -> Html:
    gain = found.change * MEASURES[name].better if found.is_clear else 0
    return join(
        [tag("span", found, css="better" if gain > 0 else "worse" if gain < 0 else ""), tag("small", note)]
    )


def _in_brief(study: Study, difference: Callable[[str], Difference]) -> str:
    names = ("stops", study.consumption, "travel_time")
    return ", ".join(f"{MEASURES[name].title.lower()} {difference(name)}" for name in names)


def _verdicts(study: Study) -> Iterator[Html]:
    for arm in _policies(study, study.shares[-1]):
        changes = _in_brief(study, partial(study.difference, arm))
        opening = tag("b", f"{arm.name}, with {arm.share:.0%} of vehicles connected: ")
        harmed = [name for name, way in study.places if not way and verdict_at(study, arm, name).worse]
        changes += f". It harms intersection {', '.join(harmed)}" if harmed else ""
        yield tag(
            "p", opening, _badge(overall_verdict(study, arm)), f" Over all trips: {changes}.", css="lead"
        )
    yield from (tag("p", text, css="warning") for text in cautions(study))
    arms, rows = _policies(study), []
    for intersection in (name for name, approach in study.places if not approach):
        cells = []
        for arm in arms:
            verdict = verdict_at(study, arm, intersection)
            ways = [way for name, way in study.places if name == intersection and way]
            harmed = [way for way in ways if verdict_at(study, arm, intersection, way).worse]
            note = tag("small", f"harms approach {', '.join(harmed)}", css="worse") if harmed else ""
            figures = _in_brief(study, partial(study.difference_at, arm, intersection=intersection))
            cells.append(join([_badge(verdict), " ", verdict.reason, tag("small", figures), note]))
        rows.append([intersection, *cells])
    yield tag("h2", "Verdict for each intersection")
    yield table(["Intersection", *map(_heading, arms)], rows, css="text")
    sizes = ", ".join(f"{MEASURES[name].title.lower()} {size:g}%" for name, size in NOTABLE.items())
    rule = (
        f"A change counts when its 95% interval excludes zero and it reaches: {sizes}. One such change for "
        "the worse makes the verdict “harms”, whatever is gained. Among many approaches, a few will be "
        "marked by chance."
    )
    yield tag("p", rule, css="note")


def _comparison(study: Study, share: float, group: Group) -> Html:
    arms, rows = [arm for arm in study.arms if arm.share == share], []
    for name in study.measures:
        show, found = MEASURES[name].show, [study.difference(arm, name, group) for arm in arms]
        unadvised = show(study.mean(Arm(NO_ADVICE, share), name, group))
        rows.append([_measure(name), unadvised, *(_change(name, each, show(each.after)) for each in found)])
    return table(["", TITLES[NO_ADVICE], *map(_heading, arms)], rows)


def _whole_trips(study: Study) -> Iterator[Html]:
    yield tag("h2", "Whole trips, all vehicles")
    yield _comparison(study, study.shares[-1], "all")
    yield tag("p", LEGEND, css="note")
    if reference := reference_for(study):
        yield tag(
            "p",
            tag("b", "Reference. "),
            "A lone car that knew the signal's future, on the best smooth profile that arrives no later, "
            f"would use {-reference.percent:.1f}% less than unadvised: {reference.least:.1f} against "
            f"{reference.unadvised:.1f} {reference.unit} a trip ({reference.emission_class}). Queues can "
            "make the gain in traffic larger or smaller.",
        )
    groups: tuple[Group, ...] = ("connected", "unconnected")
    for share in reversed(study.shares):
        parts = (
            [] if share == study.shares[-1] else [tag("h3", "All vehicles"), _comparison(study, share, "all")]
        )
        for group in groups if 0 < share < 1 else ():
            parts += [tag("h3", f"{group.capitalize()} vehicles"), _comparison(study, share, group)]
        if parts:
            summary = f"With {share:.0%} connected: all, connected and unconnected vehicles"
            yield tag("details", tag("summary", summary), *parts)


def _advice(study: Study) -> Iterator[Html]:
    arms = _policies(study)
    rows = [
        [_measure(name), *(each.show(study.mean(arm, name)) for arm in arms)] for name, each in ADVICE.items()
    ]
    yield tag("h2", "The advice itself")
    yield table(["", *map(_heading, arms)], rows)
    explanation = (
        "A driver met red if, after following go or slow, it had to stop or brake for the signal; with no "
        "warning, if that advice still stood. The guard's figures are shares of the policy's proposals."
    )
    yield tag("p", explanation, css="note")


def _intersections(study: Study) -> Iterator[Html]:
    measures = [name for name in NOTABLE if name in study.measures]
    for intersection in (name for name, approach in study.places if not approach):
        yield tag("h2", f"Intersection {intersection}")
        ways = [way for name, way in study.places if name == intersection]
        for arm in _policies(study, study.shares[-1]):
            yield tag("h3", f"{arm.name}, {arm.share:.0%} connected")
            rows = []
            for way in ways if len(ways) > 2 else ways[:1]:
                row: list[object] = [way or "All approaches"]
                row.append(f"{study.difference_at(arm, 'trips', intersection, way).before:.0f}")
                for name in measures:
                    found, show = study.difference_at(arm, name, intersection, way), MEASURES[name].show
                    row.append(_change(name, found, f"{show(found.before)} → {show(found.after)}"))
                rows.append([*row, _badge(verdict_at(study, arm, intersection, way))])
            yield table(
                ["Approach", join(["Vehicles", tag("small", "per run")]), *map(_measure, measures), ""], rows
            )
            before, after = (
                study.results(each)[0].diagrams.get(intersection) for each in (Arm(NO_ADVICE, 0), arm)
            )
            if before and after and before.traces:
                drawn = pictures.time_space({TITLES[NO_ADVICE]: before, arm.name: after})
                yield picture(drawn, f"Time-space diagrams at {intersection}, without and with advice")
                caption = (
                    f"The busiest movement ({before.approach}, {before.turn.replace('_', '-')}), seed "
                    f"{study.seeds[0]}. Each line is a vehicle; where it is flat, the vehicle stands. The "
                    "bar is the signal."
                )
                yield tag("p", caption, css="note")
