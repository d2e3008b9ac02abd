"""Say in words which stretches of a branch are stable, and where that changes."""

from itertools import groupby

from ._tracker import Tracker


def stability_in_words(tracker: Tracker, verdicts: list[str]) -> list[str]:
    """Return a line for each stretch with one verdict, and for each loss or gain of stability."""
    lines = []
    name, points = tracker.name, tracker.points
    last_sure = None  # the index of the latest wave that is stable or unstable
    for verdict, group in groupby(range(len(points)), verdicts.__getitem__):
        indices = list(group)
        if verdict in ("stable", "unstable"):
            if last_sure is not None and verdicts[last_sure] != verdict:
                change = "gains" if verdict == "stable" else "loses"
                lines.append(f"it {change} stability {_place(tracker, last_sure, indices[0])}")
            last_sure = indices[-1]
        first, last = points[indices[0]].value, points[indices[-1]].value
        if len(indices) > 1:
            lines.append(f"{verdict} from {name} = {first:.6g} to {last:.6g}")
        elif all(event.point is not points[indices[0]] for event in tracker.events):
            lines.append(f"{verdict} at {name} = {first:.6g}")
    return lines


def _place(tracker: Tracker, before: int, after: int) -> str:
    """Say where the verdict changes between two waves, as exactly as that is known."""
    name, points = tracker.name, tracker.points[before : after + 1]
    events = [event for event in tracker.events if event.point in points]
    if len(events) == 1:
        return f"at the {events[0].kind} at {name} = {events[0].point.value:.10g}"
    assert tracker.growth is not None
    for arc in tracker.arcs:
        if arc.b in points[1:] and (value := tracker.growth.critical_value(arc)) is not None:
            return f"at {name} = {value:.6g}, where the Vakhitov-Kolokolov slope changes sign"
    return f"between {name} = {points[0].value:.6g} and {points[-1].value:.6g}"
