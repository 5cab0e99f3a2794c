import numpy as np
from lifelines import KaplanMeierFitter
from matplotlib.figure import Figure
from statsmodels.stats.proportion import proportion_confint

from addivlib.report.figures.outcomes import proportions, survival_curves

NAMES = ["A/A", "A/B", "B/B"]


def test_proportions_have_wilsons_limits_and_leave_out_what_is_missing():
    groups = np.repeat([0, 2, np.nan], [20, 11, 4])
    cases = np.concatenate([np.zeros(20), np.ones(7), np.zeros(3), [np.nan], np.ones(4)])
    axes = Figure().subplots()
    proportions(axes, groups, cases, NAMES, "black")
    points, _, (bars,) = axes.containers[0]
    np.testing.assert_allclose(points.get_xydata(), [[0, 0], [2, 0.7]])
    expected = np.transpose(proportion_confint([0, 7], [20, 10], method="wilson"))
    np.testing.assert_allclose(np.array(bars.get_segments())[:, :, 1], expected, atol=1e-12)
    labels = [tick.get_text() for tick in axes.get_xticklabels()]
    assert labels == ["A/A\n(0/20)", "A/B\n(0/0)", "B/B\n(7/10)"]


def test_curves_are_those_of_lifelines():
    rng = np.random.default_rng(0)
    groups, times = rng.integers(2, size=80) * 1.0, rng.integers(1, 15, 80) * 1.0
    event = (rng.random(80) < 0.6) * 1.0
    event[0] = np.nan
    axes = Figure().subplots()
    survival_curves(axes, groups, times, event, NAMES, ["red", "green", "blue"])
    assert len(axes.get_legend().get_texts()) == 2
    for level in range(2):
        mine = (groups == level) & ~np.isnan(event)
        theirs = KaplanMeierFitter().fit(times[mine], event[mine]).survival_function_
        curve, ticks = axes.lines[2 * level : 2 * level + 2]
        np.testing.assert_allclose(curve.get_xydata(), theirs.reset_index().to_numpy())
        assert set(ticks.get_xdata()) == set(times[mine & (event == 0)])
