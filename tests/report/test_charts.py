"""What the charts draw, read from the figures' own artists."""

import numpy as np
import pytest
from matplotlib.colors import to_hex

import msopt

SPEC = """
variables: [x, idle]
instruments: [u]
shocks: {w: 2, v: 1}
parameters: {p: 0.25}
regimes: {calm: {a: 0.5}, wild: {a: 0.9}}
transition: [[1 - p, p], [0.1, 0.9]]
equations: [x = a*x(-1) + u(-1) + w + v, idle = 0.5*idle(-1)]
loss: x^2 + u^2
discount: 0.95
rules: {simple: {equations: [u = -0.2*x]}}
labels: {x: Inflation, u: Policy rate, w: Demand, p: chance of trouble}
"""
# pi = -u / (phi - 0.5), which has a pole at 0.5 and is determinate for phi above 1.
FISHER = """
variables: [pi, u]
shocks: {e: 1}
parameters: {phi: 1.5, size: 1}
equations: [phi*pi + size*u = pi(+1), u = 0.5*u(-1) + e]
"""
PHI = np.array([0.2, 0.501, 0.8, 1.25, 1.5, 2.5])
MODEL = msopt.loads(SPEC)


def titles(figure):
    return [panel.get_title() for panel in figure.axes if panel.get_title()]


def words(figure):
    return " ".join(" ".join(text.get_text().split()) for text in figure.texts)


def colours(figure, word):
    found = set()
    for panel in figure.axes:
        for handle, label in zip(*panel.get_legend_handles_labels(), strict=True):
            if word in label.split():
                mark = handle[0] if isinstance(handle, tuple) else handle
                colour = getattr(mark, "get_color", None) or mark.get_facecolor
                found.add(to_hex(colour()))
    return found


@pytest.fixture(scope="module")
def charts():
    results = [
        msopt.solve(MODEL),
        msopt.irf(MODEL, shock="w", periods=4),
        msopt.moments(MODEL),
        msopt.simulate(MODEL, paths=4, periods=60),
        msopt.sweep(MODEL, {"p": "0.1,0.5"}),
        msopt.compare(MODEL),
    ]
    return {f"{r.command} {k}".strip(): f for r in results for k, f in msopt.plot(r).items()}


def test_a_regime_has_one_colour_which_nothing_else_has(charts):
    keys = ["solve", "irf w", "moments", "simulate path", "sweep", "sweep loss", "compare"]
    (calm,), (wild,) = colours(charts["solve"], "calm"), colours(charts["solve"], "wild")
    assert calm != wild
    for key in keys:
        assert (colours(charts[key], "calm"), colours(charts[key], "wild")) == ({calm}, {wild})
    others = {"irf w": "mean", "moments": "overall", "moments shares": "v", "simulate": "median"}
    for key, word in others.items():
        (colour,) = colours(charts[key], word)
        assert colour not in (calm, wild)


def test_labels_replace_names(charts):
    for key in ("irf w", "simulate", "simulate path"):
        assert titles(charts[key]) == ["Inflation", "Policy rate"]
    assert charts["irf w"].get_suptitle().endswith("Demand")
    assert titles(charts["sweep"]) == ["Policy rate on Inflation"]
    assert charts["sweep"].axes[0].get_xlabel() == "chance of trouble"


def test_what_is_constant_or_empty_is_named_and_not_drawn(charts):
    for key in ("irf w", "simulate", "moments"):
        assert "Not drawn" in words(charts[key]) and "idle" in words(charts[key])
    # With no leads, commitment is discretion, so its bars would have no length.
    assert "commitment" in words(charts["compare"])
    for key in ("solve", "moments", "compare"):
        assert all(bar.get_width() for panel in charts[key].axes for bar in panel.patches)


def test_a_fan_has_only_its_median_and_two_bands(charts):
    panel = charts["simulate"].axes[0]
    assert (len(panel.lines), len(panel.collections), len(panel.patches)) == (1, 2, 0)


def test_a_footnote_and_a_legend_keep_clear_of_the_panels(charts):
    figure = charts["moments"]
    figure.draw_without_rendering()
    note, legend = figure.texts[-1].get_window_extent(), figure.legends[0].get_window_extent()
    assert 0 <= note.y0 < note.y1 <= legend.y0 < legend.y1 <= figure.axes[0].get_tightbbox().y0


def test_a_large_model_shows_the_loss_and_the_instrument_first_and_says_what_was_cut():
    names = [f"a{k}" for k in range(16)]
    text = f"""
variables: [{", ".join(names)}, x]
instruments: [u]
shocks: {{w: 1}}
equations: [{", ".join(f"{name} = x" for name in names)}, x = x(-1) + u(-1) + w]
loss: x^2 + u^2
discount: 0.9
"""
    figure = msopt.plot(msopt.irf(msopt.loads(text), periods=3))["w"]
    assert titles(figure)[:3] == ["x", "u", "a0"]
    assert "12 of 18 variables" in words(figure)
    assert not figure.legends and "base" not in words(figure)
    figure = msopt.plot(msopt.irf(msopt.loads(text + "show: [a15, u]"), periods=3))["w"]
    assert titles(figure) == ["a15", "u"] and "2 of 18 variables" in words(figure)


def test_a_line_stops_at_indeterminate_points_which_are_hatched():
    drawn = msopt.plot(msopt.sweep(msopt.loads(FISHER), {"phi": PHI}))
    panel = drawn[""].axes[0]
    expected = np.where(PHI > 1, -1 / (PHI - 0.5), np.nan)
    np.testing.assert_allclose(panel.lines[0].get_ydata(), expected)
    (span,) = panel.patches
    assert span.get_hatch()
    assert (span.get_x(), span.get_x() + span.get_width()) == pytest.approx((0.2, 1.025))
    assert titles(drawn["loss"]) == ["forward radius"]
    assert "(constant): radius" in words(drawn["loss"])


def test_a_pole_stays_off_the_colour_scale():
    sizes = [1.0, 1.1, 1.2, 1.3]
    panel = msopt.plot(msopt.sweep(msopt.loads(FISHER), {"phi": PHI, "size": sizes}))[""].axes[0]
    low, high = panel.collections[0].get_clim()
    assert -2 < low <= -1.3 / 0.75 and -0.5 <= high < 0
    (region,) = panel.patches
    assert region.get_hatch()
    assert [region.get_path().contains_point((phi, 1.15)) for phi in PHI[1:-1]] == [
        phi < 1 for phi in PHI[1:-1]
    ]
