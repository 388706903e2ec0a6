"""Puts the result of an ablation in words."""

from tuner.analysis.ablation import Ablation, Minimal
from tuner.analysis.ablation_gains import Gains
from tuner.analysis.ablation_search import KEPT_SHARE, SINGLE_STEPS, Search
from tuner.analysis.baselines import Baseline
from tuner.analysis.verdict import too_few_sentence

COARSE = 0.15
"""The verdict warns if a change with this share of the gain could have been missed."""
MORE_RUNS = "A larger --sample or more --seeds"


def verdict(ablation: Ablation, origin: Baseline, total: Gains, search: Search) -> str:
    """Say which changes keep how much of the ``total`` gain, and what limits that finding."""
    steps, minimal, baseline = ablation.steps, ablation.minimal, origin.phrase
    assert minimal is not None
    if not steps:
        return f"The tuned configuration is {baseline}, so there is no change to explain."
    sentences = []
    if not total.values:
        sentences.append(
            f"There is no gain to divide: on no run did both {baseline} and the tuned configuration succeed."
        )
    elif minimal.share is None:
        sentences.append(f"On these instances the tuned configuration is not clearly better than {baseline}.")
    sentences.append(_finding(minimal, len(search.ranking), baseline))
    if minimal.steps < len(steps):
        sentences.append(_doubt(minimal, search.resolution))
    if minimal.share is not None and (idle := [s for s in steps[: minimal.steps][:-1] if (s.gain or 0) <= 0]):
        names = ", ".join(step.changes[0].name for step in idle if step.changes)
        sentences.append(
            f"The gain of {names} shows only with later changes, or noise hides it in its own row."
        )
    if not search.complete:
        sentences.append("The search ended at its limit of tests, so fewer changes may do.")
    if ablation.baseline_failed_runs or steps[-1].failed_runs:
        sentences.append(
            f"Failed runs: {ablation.baseline_failed_runs} of {baseline}, {steps[-1].failed_runs} of the "
            "tuned configuration."
        )
    if total.values and not any(step.significant for step in steps):
        sentences.append(too_few_sentence(len(total.values), len(set(total.units)), len(steps)))
    return " ".join(filter(None, [*sentences, origin.explanation]))


def _doubt(minimal: Minimal, resolution: float) -> str:
    """Say that noise may have hidden a change that is needed, or return ""."""
    if minimal.share_interval and minimal.share_interval[0] >= KEPT_SHARE:
        return ""
    if COARSE < resolution < 1:
        return (
            f"Noise can hide a change with less than {resolution:.0%} of the gain. {MORE_RUNS} would show it."
        )
    if minimal.share is not None and round(minimal.share, 2) < KEPT_SHARE:
        return f"The runs are too noisy to tell that from {KEPT_SHARE:.0%}. {MORE_RUNS} would settle it."
    return ""


def _finding(minimal: Minimal, changes: int, baseline: str) -> str:
    count = len(minimal.changes)
    if not count:
        return f"No change was found to help, so the minimal configuration is {baseline}."
    if count >= changes and minimal.share is None:
        return f"The minimal configuration keeps every change. {MORE_RUNS} may show which can go."
    if count >= changes:
        return f"No change can go without losing more than {1 - KEPT_SHARE:.0%} of the gain over {baseline}."
    named = "; ".join(map(str, minimal.changes)) if count <= SINGLE_STEPS else ""
    sentence = f"The minimal configuration has {count} of the {changes} changes" + f" ({named})" * bool(named)
    if minimal.share is None:
        return f"{sentence}."
    low, high = minimal.share_interval or (0, 0)
    interval = f" (95% interval {low:z.0%} to {high:z.0%})" if high - low >= 0.01 else ""
    return f"{sentence}, and keeps {minimal.share:z.0%} of the gain over {baseline}{interval}."
