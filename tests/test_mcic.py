"""The paper's real data."""

import json

import numpy as np
import pandas as pd

import ddrj_core as ddrj
from tests.helpers import flags, note_text

PAPER = {
    ("roi", "V115"): 0.968,
    ("roi", "V61"): 0.794,
    ("roi", "V35"): 0.291,
    ("snp", "V22"): 0.955,
}


def test_the_paper_preset_gives_the_papers_result(cli, mcic_files, tmp_path):
    code, _, messages = cli("fit", *flags(mcic_files), "--preset", "paper", "--out", tmp_path)
    assert code == 0
    assert "line 210, column 'V60' holds '-1'" in messages
    assert json.loads((tmp_path / "summary.json").read_text())["converged"]
    mppi = pd.read_csv(tmp_path / "variables.csv", index_col=["kind", "name"])["mppi"]
    np.testing.assert_allclose(mppi[list(PAPER)], list(PAPER.values()), atol=0.06)


def test_the_defaults_converge(mcic):
    assert ddrj.fit(mcic).verdict.warnings == []


def test_the_lone_minus_one_is_missing_and_the_two_codings_differ_only_there(mcic, mcic_files):
    assert (mcic.n_subjects, mcic.n_rois, mcic.n_snps) == (210, 116, 81)
    np.testing.assert_array_equal(mcic.snps.counts.T, pd.read_csv(mcic_files["snp"]))
    assert "Filled 1 missing genotype" in note_text(mcic)
    signed = ddrj.load_study(**mcic_files | {"snp": mcic_files["snp"].with_name("zn.csv")})
    assert np.argwhere(signed.snps.counts != mcic.snps.counts).tolist() == [[59, 208]]


def test_a_flat_prior_with_variance_25_is_named_a_runaway(mcic):
    prior = ddrj.Prior(model_prior="flat", var_beta=25, var_alpha=25, var_delta=25)
    result = ddrj.fit(mcic, prior, ddrj.Sampling(iterations=30_000, chains=2))
    assert result.verdict.ran_away
    assert not result.verdict.converged
    assert "sparse model prior" in result.verdict.warnings[0]
