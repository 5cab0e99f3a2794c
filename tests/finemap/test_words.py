"""The sentences about a signal agree with its numbers."""

from types import SimpleNamespace

import pandas as pd
import pytest

from addivlib.results.signal_words import headline, remarks


def words(gene, direct, verdict, reason="", genetic=0.6, real=1.0, distant=0.0, **more):
    first = {"kind": "gene", "gene": "g1", "symbol": "Abc", "probability": gene, "in_set": True}
    first |= {"genetic_probability": genetic, "estimate": 0.5, "ci_low": 0.25, "ci_high": 0.75}
    rows = [first, {"kind": "direct", "probability": direct, "in_set": True}]
    candidates = pd.DataFrame(rows).sort_values("probability", ascending=False)
    mediators = pd.DataFrame({"gene": ["g2"], "symbol": [None], "probability": [distant]})
    signal = SimpleNamespace(verdict=verdict, reason=reason, probability=real, **more)
    signal.direct_probability, signal.mediator_probability = direct, distant
    said = (
        headline(signal, candidates, mediators, "linear"),
        *remarks(signal, candidates, mediators),
    )
    return " | ".join(said)


@pytest.mark.parametrize("genetic", [0.06, 0.6])
def test_a_gene_that_its_eqtl_hardly_supports_is_named_with_a_caution(genetic):
    said = words(0.95, 0.05, "gene", genetic=genetic, real=0.9)
    assert said.startswith("gene Abc, probability 0.85, effect +0.5 [+0.25, +0.75]")
    assert ("probability of only 0.06" in said) == (genetic < 0.2)


def test_a_likely_direct_effect_that_is_not_called_says_why():
    said = words(0.06, 0.83, "unresolved", "distant_mediator", distant=0.4, power=0.3)
    assert said.startswith("unresolved: no gene nearby 0.83, Abc 0.06 | It is not called direct")
    assert "g2 0.40" in said and "named would be 0.30" in said and "about as well" not in said
    said = words(0.06, 0.94, "unresolved", "weak_signal", real=0.5)
    assert said.startswith("uncertain signal, probability 0.50") and "may be chance" in said


def test_a_distant_gene_and_influential_samples_are_named_with_care():
    said = words(0.1, 0.9, "unresolved", "distant_mediator", distant=0.9, influential="m1; m2")
    assert "likely through the distant gene g2, 0.90" in said and "stand-in" in said
    assert "hangs on 2 samples: m1; m2." in said
