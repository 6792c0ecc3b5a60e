from pathlib import Path

import pytest

import msopt
from tests.robust.models import BUBBLE, SCALAR, SPECS, TEXTBOOK, edited, scalar_loss

THREE_RULES = SCALAR + "  passive: {equations: [u = 0]}\n  wild: {equations: [u = x]}\n"


def test_losses_and_ratios_match_closed_forms_and_a_failure_is_a_row():
    found = msopt.compare(edited(THREE_RULES), benchmark="passive", set={"f": -0.4})
    assert list(found.policies) == ["discretion", "commitment", "feedback", "passive", "wild"]
    feedback, wild = found.policies["feedback"], found.policies["wild"]
    assert feedback.mean_loss == pytest.approx(scalar_loss(-0.4))
    assert feedback.relative_loss == pytest.approx(scalar_loss(-0.4) / scalar_loss(0))
    assert feedback.relative["base"].std["x"] == pytest.approx((0.19 / 0.75) ** 0.5)
    assert feedback.relative["base"].period_loss == pytest.approx(1.08 * 0.19 / 0.75)
    assert wild.status == "infinite loss"
    assert "unstable" in wild.reason


def test_discretion_and_commitment_match_the_textbook():
    found = msopt.compare(edited(TEXTBOOK), ["discretion", "commitment"], set={"rho": 0}).policies
    kappa, weight, beta = 0.2, 0.25, 0.99
    a = weight / (weight * (1 + beta) + kappa**2)
    root = (1 - (1 - 4 * beta * a**2) ** 0.5) / (2 * a * beta)  # Gali 2008, chapter 5
    assert found["discretion"].mean_loss == pytest.approx(99 * weight / (weight + kappa**2))
    assert found["commitment"].mean_loss == pytest.approx(99 * root)


def test_two_countries_by_regime_with_the_foreign_score(cli):
    spec = SPECS / "two_country.yaml"
    data = cli(
        "compare", spec, "--policies", "exchange_rate", "--benchmark", "taylor", "--json"
    ).json
    top, bottom = (msopt.moments(spec, rule=rule, shares=False) for rule in data["policies"])
    for regime, ratios in data["policies"]["exchange_rate"]["relative"].items():
        ours, base = top.by_regime[regime], bottom.by_regime[regime]
        assert ratios["std"]["pi_f"] == pytest.approx(ours.std["pi_f"] / base.std["pi_f"])
        assert ratios["scores"]["foreign"] == pytest.approx(
            ours.scores["foreign"] / base.scores["foreign"]
        )


def test_the_foreign_score_mirrors_the_home_loss():
    mirror = {"phi_pi_f": 1.5, "phi_x_f": 0.5, "rho_f": 0.75}
    found = msopt.compare(SPECS / "two_country.yaml", ["taylor"], set=mirror).policies["taylor"]
    assert found.mean_scores["foreign"] == pytest.approx(found.mean_loss)


def test_the_absorbing_benchmark_is_each_regime_lasting_for_ever():
    found = msopt.compare(BUBBLE, ["discretion"], benchmark="absorbing")
    policy, alone = found.policies["discretion"], msopt.moments(BUBBLE, set={"q": 0})
    assert policy.relative["normal"].std["y"] == pytest.approx(
        policy.by_regime["normal"].std["y"] / alone.std["y"]
    )
    bars = msopt.plot(found)[""].axes[0].patches
    ends = [1 + bar.get_width() for bar in bars]
    assert ends == pytest.approx([r.period_loss for r in policy.relative.values()])


def test_a_failed_benchmark_leaves_the_levels(cli):
    Path("spec.yaml").write_text(THREE_RULES)
    run = cli("compare", "--benchmark", "wild", "--plot")
    assert run.status == 0
    assert "infinite loss" in run.out
    assert "no ratios" in run.err
    assert cli("compare", "--policies", "wild").status == 3


@pytest.mark.parametrize(
    ("arguments", "says"),
    [
        ("--policies tayler", "did you mean 'taylor'"),
        ("--benchmark absorbin", "did you mean 'absorbing'"),
        ("--variables z", "unknown variable"),
        ("--policies taylor --rule taylor", "--policies"),
        ("--policies discretion --set f_y=1", "belongs to a rule"),
        ("--set p=2", "between 0 and 1"),
    ],
)
def test_bad_input_is_refused(cli, arguments, says):
    run = cli("compare", BUBBLE, *arguments.split())
    assert run.status == 2
    assert says in run.err
