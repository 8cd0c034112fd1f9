"""The lasting causes for which a signal gives no advice, in words for its operator."""

from collections.abc import Iterable

from v2x_messages.outbound import SignalProblem

_DETAILS = {
    "no_feed": "No signal report has arrived, and vehicles have not revealed a fixed plan. "
    "If the signal has a feed, check its topic and its intersection id.",
    "feed_silent": "The signal reports have stopped. Check the controller, its link and its clock.",
    "controller_fault": "The controller's status says {}. "
    "If the signal in fact runs normally, add that to the intersection's `ignore_faults` in the site file.",
    "signal_off": "The signal is reported as dark, flashing or unknown.",
    "group_missing": "The signal reports leave these groups out. Check the site's group numbers.",
    "plan_changed": "The plan that was learned has failed, and is being learned again.",
    "timing_unknown": "The reports do not say when green comes, and that has not been learned yet.",
    "no_sure_green": "The greens vary too much, or too little is known of them yet, to promise any.",
    "times_contradict": "End times in the reports contradict each other or the colour, and are set aside.",
    "times_distrusted": "The controller does not keep its {}, so that is set aside until it does.",
}
_CLAIMS = {
    "starts_at": "fixed end of red",
    "starts_by": "latest end of red",
    "starts_near": "likely end of red",
    "starts_after": "earliest end of red",
    "ends_after": "earliest end of green",
    "ends_by": "latest end of green",
}

Cause = tuple[str, str]  # A reason, and the status flag or kind of claim that it names, if any.


def describe(causes: Iterable[tuple[int, Cause]]) -> list[SignalProblem]:
    """One problem for each cause, with the groups that have it."""
    groups: dict[Cause, list[int]] = {}
    for group, cause in causes:
        groups.setdefault(cause, []).append(group)
    return [
        SignalProblem(reason=reason, groups=own, detail=_DETAILS[reason].format(_CLAIMS.get(name, name)))
        for (reason, name), own in sorted(groups.items())
    ]
