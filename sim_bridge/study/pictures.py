"""Time-space diagrams, benefit curves and spreads, as PNG."""

import io
import math
from collections.abc import Mapping
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.figure import Figure

from sim_bridge.study.comparison import DEVICE_DEFAULT, Study
from sim_bridge.study.diagrams import Diagram
from sim_bridge.study.measures import MEASURES
from sim_bridge.study.survey import HEADLINE, Survey

STYLE: Any = {
    "font.size": 9.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlelocation": "left",
    "axes.titleweight": "bold",
    "axes.titlesize": 10.5,
    "text.parse_math": False,  # Ids may hold dollar signs.
}
SIGNAL = {"green": "#1a9850", "yellow": "#fdc500", "red": "#d7191c", "red_yellow": "#f46d43"}
SPEED = LinearSegmentedColormap.from_list("speed", ["#111111", "#8e2a8b", "#3f6fd1", "#7cc4e8"])
POLICY_COLOURS = ("#1f5fbf", "#d95f02", "#1b9e77", "#b5338a", "#7a5c00", "#00a0c6")


def png(figure: Figure) -> bytes:
    content = io.BytesIO()
    figure.savefig(content, format="png", dpi=120, metadata={"Software": None})
    return content.getvalue()


@matplotlib.rc_context(STYLE)
def time_space(diagrams: Mapping[str, Diagram]) -> bytes:
    """A panel for each titled diagram: a line for each vehicle, and the signal at the stop line."""
    figure = Figure(figsize=(10, 3.5), layout="constrained")
    panels = figure.subplots(1, len(diagrams), sharey=True, squeeze=False)[0]
    speeds = [point[2] for diagram in diagrams.values() for trace in diagram.traces for point in trace]
    scale = Normalize(0, max([*speeds, 1.0]) * 3.6)
    for axes, (title, diagram) in zip(panels, diagrams.items(), strict=True):
        lines = _draw(axes, diagram, scale)
        axes.set(title=title, xlabel="Time (s)", xlim=(diagram.start, diagram.end))
    panels[0].set_ylabel("Distance past the stop line (m)")
    figure.colorbar(lines, ax=panels, label="Speed (km/h)", pad=0.01)
    return png(figure)


def _draw(axes: Axes, diagram: Diagram, scale: Normalize) -> LineCollection:
    paths = [np.array(trace) for trace in diagram.traces]
    segments = [segment for path in paths for segment in np.stack([path[:-1, :2], path[1:, :2]], axis=1)]
    lines = LineCollection(segments, cmap=SPEED, norm=scale, linewidths=0.9, capstyle="round")
    lines.set_array([speed * 3.6 for path in paths for speed in path[1:, 2]])
    axes.add_collection(lines)
    ends = [time for time, _ in diagram.colours[1:]] + [max(diagram.end, diagram.colours[-1][0])]
    for (start, colour), end in zip(diagram.colours, ends, strict=True):
        if end > diagram.start and start < diagram.end:
            axes.plot(
                [start, end], [3, 3], color=SIGNAL.get(colour, "#999999"), linewidth=4, solid_capstyle="butt"
            )
    return lines


@matplotlib.rc_context(STYLE)
def benefit_curves(study: Study) -> bytes:
    """Change against connected share, with 95% intervals."""
    wanted = ("stops", study.consumption, "travel_time", "conflicts")
    measures = [name for name in wanted if name in study.measures]
    figure = Figure(figsize=(10, 3.1), layout="constrained")
    names = list(dict.fromkeys(arm.name for arm in study.arms))
    for axes, measure in zip(figure.subplots(1, len(measures), squeeze=False)[0], measures, strict=True):
        axes.axhline(0, color="#444444", linewidth=0.7)
        for index, name in enumerate(names):
            arms = [arm for arm in study.arms if arm.name == name]
            found = [study.difference(arm, measure) for arm in arms]
            colour = POLICY_COLOURS[index % len(POLICY_COLOURS)]
            if arms[0].is_peer:
                colour = "#b0b0b0" if name == DEVICE_DEFAULT else "#666666"
            if len(arms) == 1:  # A lone point is easier to read with the origin that it starts from.
                axes.plot([0, 100 * arms[0].share], [0, found[0].percent], ":", color=colour, linewidth=0.8)
            axes.errorbar(
                [100 * arm.share + 1.5 * (index - (len(names) - 1) / 2) for arm in arms],
                [each.percent for each in found],
                [0 if math.isnan(each.percent_margin) else each.percent_margin for each in found],
                fmt="s--" if arms[0].is_peer else "o-",
                color=colour,
                markersize=4,
                linewidth=1.3,
                capsize=2,
                label=name,
            )
        axes.set(title=f"{MEASURES[measure].title}, % change", xlabel="Connected (%)", xlim=(-3, 108))
    handles = axes.containers
    figure.legend(handles, names, loc="outside lower center", ncols=min(len(names), 5), frameon=False)
    return png(figure)


@matplotlib.rc_context(STYLE)
def spreads(survey: Survey) -> bytes:
    """A row of dots for each arm, coloured by the scenario's kind of control."""
    arms, parts = survey.arms, survey.by_control()
    figure = Figure(figsize=(10, 1.1 + 0.5 * len(arms)), layout="constrained")
    panels = figure.subplots(1, len(HEADLINE), sharey=True)
    for axes, measure in zip(panels, HEADLINE, strict=True):
        axes.axvline(0, color="#444444", linewidth=0.7)
        for index, (control, part) in enumerate(parts.items()):
            shift = 0.18 * (index - (len(parts) - 1) / 2)
            rows = [part.spread(arm, measure).changes for arm in arms]
            x, y = (
                [each for row in rows for each in row],
                [at + shift for at, row in enumerate(rows) for _ in row],
            )
            axes.scatter(x, y, s=14, alpha=0.65, linewidths=0, color=POLICY_COLOURS[index], label=control)
        means = [survey.spread(arm, measure).mean for arm in arms]
        axes.scatter(means, range(len(arms)), s=420, marker="|", color="#111111")
        axes.set(title=f"{MEASURES[measure].title}, % change", ylim=(len(arms) - 0.5, -0.5))
    panels[0].set_yticks(range(len(arms)), [f"{arm.title}, {arm.share:.0%}" for arm in arms])
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)
    return png(figure)
