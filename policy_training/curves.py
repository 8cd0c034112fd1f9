"""The learning curve, as a table and a picture."""

import io
from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from policy_training.checkpoints import Point


def curve_table(curve: Sequence[Point]) -> str:
    rows = ["episode,decisions,score,withheld"]
    for number, point in enumerate(curve, 1):
        figures = ("" if value is None else f"{value:.6g}" for value in (point.score, point.withheld))
        rows.append(",".join([str(number), str(point.decisions), *figures]))
    return "\n".join(rows) + "\n"


def curve_picture(curve: Sequence[Point], title: str, score_label: str) -> bytes:
    """A PNG. Episodes differ in their roads, so the moving average is what to read."""
    figure = Figure(figsize=(9, 3), layout="constrained")
    figure.suptitle(f"{title}, while exploring")
    panels = {
        score_label: [point.score for point in curve],
        "Share of proposals that the guard overruled": [point.withheld for point in curve],
    }
    for axes, (label, values) in zip(figure.subplots(1, 2), panels.items(), strict=True):
        known = [(number, value) for number, value in enumerate(values, 1) if value is not None]
        axes.set_title(label, fontsize=9)
        axes.set_xlabel("Episode")
        if known:
            numbers, scores = np.array(known).T
            span = max(len(known) // 5, 1)
            averages = (np.convolve(each, np.ones(span) / span, "valid") for each in (numbers, scores))
            axes.plot(numbers, scores, ".", color="0.75", markersize=3)
            axes.plot(*averages, color="tab:blue", label=f"Mean of {span}")
            axes.legend(frameon=False, fontsize=8)
    content = io.BytesIO()
    figure.savefig(content, format="png", dpi=90)
    return content.getvalue()
