"""Fitting and assessment, on gaps with a planted truth."""

import numpy as np
import pytest

from tuner.dckp.selection.assessment import assess
from tuner.dckp.selection.fitting import fit
from tuner.dckp.selection.selector import LIKENESS_FEATURES, Range, Rule, Selector

NAMES = ["a", "b", "c"]


def draw_features(rng, count):
    alike = dict.fromkeys(LIKENESS_FEATURES, 1.0)
    return [alike | dict(zip("xyz", rng.random(3).tolist(), strict=True)) for _ in range(count)]


def planted_gaps(rng, features, seeds=1):
    """a is best where x is low, elsewhere b or c by y. z says nothing."""
    gaps = 2 + rng.normal(0, 0.4, (len(features), 3, seeds))
    for row, values in enumerate(features):
        gaps[row, 0 if values["x"] <= 0.4 else 1 if values["y"] <= 0.5 else 2] -= 1
    return gaps


@pytest.mark.slow
def test_the_planted_rules_are_found_and_close_most_of_the_distance():
    rng = np.random.default_rng(0)
    train, unseen = draw_features(rng, 200), draw_features(rng, 400)
    fitted = fit(train, planted_gaps(rng, train)[:, :, 0], NAMES, range(200))
    assert {rule.use for rule in fitted.rules} == set(NAMES) and len(fitted.rules) <= 4
    assert {name for rule in fitted.rules for name in rule.when} == {"x", "y"}
    result = assess(
        Selector(fitted.rules, fitted.single_best, train), unseen, planted_gaps(rng, unseen, 3), NAMES
    )
    assert result.selector_gap == pytest.approx(1, abs=0.1)
    assert fitted.rules_gap == pytest.approx(result.selector_gap, abs=0.1)
    assert result.share_closed > 0.85 and result.p_value < 1e-4


@pytest.mark.slow
def test_pure_noise_gives_the_single_best():
    fallbacks = 0
    for seed in range(12):
        rng = np.random.default_rng(seed)
        gaps = rng.lognormal(size=(60, 3))
        fitted = fit(draw_features(rng, 60), gaps, NAMES, range(60))
        assert fitted.single_best == NAMES[gaps.mean(axis=0).argmin()]
        fallbacks += not fitted.rules
    assert fallbacks >= 11


def test_what_only_siblings_share_is_not_taken_for_a_rule():
    # Six groups of siblings in a row; what is best for one says nothing of its neighbours.
    features = [{"x": float(group)} for group in range(6) for _ in range(10)]
    gaps = np.repeat(1 - np.tile(np.eye(3), (2, 1)), 10, axis=0)
    assert fit(features, gaps, NAMES, range(60)).rules
    assert not fit(features, gaps, NAMES, np.repeat(range(6), 10)).rules


@pytest.mark.parametrize("count", [1, 2, 7, 30])
def test_equal_gaps_give_the_first_configuration(count):
    fitted = fit(draw_features(np.random.default_rng(0), count), np.zeros((count, 3)), NAMES, [0] * count)
    assert (fitted.rules, fitted.single_best) == ([], "a")


def test_the_figures_of_a_case_worked_by_hand():
    alike = dict.fromkeys(LIKENESS_FEATURES, 1.0)
    features = [alike | {"x": 0}, alike | {"x": 1}, alike | {"x": 1, "items": 100}]
    gaps = np.array([[[3, 3], [0, 6]], [[4, 4], [1, 1]], [[5, 5], [2, 2]]], float)
    selector = Selector([Rule({"x": Range(above=0.5)}, "b")], "a", [alike])
    result = assess(selector, features, gaps, ["a", "b"])
    assert (result.single_best_gap, result.selector_gap, result.oracle_gap) == (4, 3, 2)
    assert result.cross_seed_oracle_gap == pytest.approx((4.5 + 1 + 2) / 3)
    assert (result.share_closed, result.cross_seed_share_closed) == pytest.approx((1 / 2, 2 / 3))
    assert (result.wins, result.ties, result.losses, result.unfamiliar) == (1, 2, 0, 1)


def test_noise_flatters_the_oracle_but_not_the_cross_seed_oracle():
    rng = np.random.default_rng(0)
    features = draw_features(rng, 1000)
    result = assess(Selector([], "a", features), features, rng.normal(5, 1, (1000, 3, 2)), NAMES)
    assert result.oracle_gap < 4.5
    assert result.cross_seed_oracle_gap == pytest.approx(5, abs=0.1)
