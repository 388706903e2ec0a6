import numpy as np
import pytest
from matplotlib.figure import Figure

from tuner.analysis.comparison import compare
from tuner.dckp.objectives import GAP
from tuner.reporting.comparison_charts import group_instances, mean_curve, paired_chart
from tuner.reporting.content import Table, interval_cell, number
from tuner.reporting.contest import Contest, Measure
from tuner.reporting.drawing import cost_scale
from tuner.reporting.performance_profile import profile_chart
from tuner.study.objective import COST
from tuner.study.observation import Observation


def run(config, key, cost, trace=()):
    return Observation(config, key, key, 0, cost, cost, 1.0, trace=trace)


def lines_of(make_chart, costs, objective=COST):
    runs = [run(config, str(k), cost) for config, own in costs.items() for k, cost in enumerate(own)]
    (chart,) = make_chart(Contest(compare(runs), runs, Measure(objective)))
    axes = Figure(layout="constrained").add_subplot()
    chart.draw(axes)
    return axes.lines


def test_the_profile_counts_instances_within_each_ratio_and_never_a_failed_one():
    first, second = lines_of(profile_chart, {"a": [1, 6, 4, 2], "b": [1, 3, 10, None]})
    assert first.get_xydata()[:2].tolist() == [[1, 75], [2, 100]]
    assert second.get_xydata()[:2].tolist() == [[1, 50], [2.5, 75]]
    assert second.get_ydata()[-1] == 75


def test_the_profile_of_negated_values_and_of_gaps_is_of_the_values():
    for objective, costs in (COST, {"a": [-100], "b": [-80]}), (GAP, {"a": [0], "b": [20]}):
        assert lines_of(profile_chart, costs, objective)[1].get_xydata()[1].tolist() == [1.25, 100]


def test_costs_without_ratios_get_distances():
    assert lines_of(profile_chart, {"a": [0, -1], "b": [3, 2]})[1].get_xydata()[1].tolist() == [3, 100]


def test_a_column_has_one_precision():
    rows = [[number(value), interval_cell((value, 2 * value))] for value in (123.456, 1.5, 0.0312, 7)]
    numbers, intervals = zip(*Table("", "", ["n", "i"], rows).rows, strict=True)
    assert list(map(str, numbers)) == ["123.456", "1.500", "0.031", "7.000"]
    assert intervals[1:3] == ("1.500 to 3.000", "0.031 to 0.062")


def test_wins_of_the_first_lie_right_of_zero():
    _, wins, ties, losses = lines_of(paired_chart, {"a": [1, 5, 7], "b": [1, 3, 10]})
    assert [list(dots.get_xdata()) for dots in (wins, ties, losses)] == [[3], [0], [-2]]


def test_one_small_lead_is_not_hidden_by_many_large_ones():
    _, wins, *_ = lines_of(paired_chart, {"a": [0] * 30, "close": [0] * 29 + [0.05], "far": [90] * 30})
    wins.axes.autoscale_view()
    zero, lead = (wins.axes.transScale + wins.axes.transLimits).transform([(0, 0), (0.05, 0)])[:, 0]
    assert lead - zero > 0.1


def test_the_anytime_curve_weighs_instances_alike():
    runs = [run("a", "i", 0, ((1, 10), (3, 0))), run("a", "i", 0, ((2, 20),)), run("a", "j", 0, ((1, 4),))]
    assert mean_curve(runs, np.array([0.5, 1, 2, 3])).tolist() == [
        100,
        (55 + 4) / 2,
        (15 + 4) / 2,
        (10 + 4) / 2,
    ]


def test_small_gaps_get_room_beside_large_ones():
    gaps = [0, 0.01, 0.05, 0.5, 30, 100]
    axes = Figure().add_subplot()
    cost_scale(axes, "y", gaps, "gap")
    axes.plot(gaps)
    axes.autoscale_view()
    heights = (axes.transScale + axes.transLimits).transform([(0, gap) for gap in gaps])[:, 1]
    assert np.diff(heights).min() > 0.05
    assert heights[3] - heights[0] > 0.4


@pytest.mark.parametrize("costs", [[0, 0], [1413.0, 1425.0], [-5, 3]])
def test_costs_of_one_size_get_a_linear_axis(costs):
    axes = Figure().add_subplot()
    cost_scale(axes, "y", costs, "cost")
    assert axes.get_yscale() == "linear"


def test_near_densities_share_a_group_and_many_are_joined():
    assert group_instances({"c": 0.9, "a": 0.099, "b": 0.101}) == {"0.1": ["a", "b"], "0.9": ["c"]}
    groups = group_instances({str(k): 2.0**k for k in range(18)})
    assert [key for keys in groups.values() for key in keys] == [str(k) for k in range(18)]
    assert list(groups)[:2] == ["≥1", "≥8"]
