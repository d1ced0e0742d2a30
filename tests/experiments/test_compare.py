"""The race and its verdict."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import ddrj_core as ddrj
from ddrj_core.analysis import inclusion
from ddrj_core.analysis.result import posterior_of
from ddrj_core.analysis.scoreboard import FIRST_VISIT, ratio_margin, score
from ddrj_core.experiments.race import Race
from ddrj_core.learn.studies import teaching_study
from ddrj_core.report.elements import Chart
from ddrj_core.report.race import WatchedRace
from tests.helpers import assert_same_draws, exact_files, finish, flags

PAIR = ["ddrj", "uniform"]


@pytest.fixture(scope="module")
def raced():
    sampling = ddrj.Sampling(iterations=8000, thin=1, chains=12)
    race = Race(teaching_study(100, 30, {1: 0.9, 2: -0.8}), ddrj.Prior(), sampling, PAIR, frames=7)
    return race, finish(race)


def test_the_lanes_are_ordinary_runs_and_the_scores_are_theirs(raced):
    race, board = raced
    for name, posterior in race.posteriors.items():
        assert_same_draws(
            ddrj.Result(posterior), ddrj.fit(race.study, sampling=race.settings[name])
        )
        rows = board.replicates.query("sampler == @name")
        error = inclusion.chain_mppi(posterior).var(axis=0, ddof=1).sum()
        assert rows["error_x_iterations"].mean() == pytest.approx(error * 7200)
        for chain, row in enumerate(rows.to_dict("records")):
            models = posterior.holds(chain, np.arange(30))
            assert row[FIRST_VISIT] == 1 + (models == (np.arange(30) < 2)).all(axis=1).argmax()
            assert row["distinct_models"] == len(np.unique(models[800:], axis=0))


def verdicts(posteriors, seconds=(1, 1)):
    return score(posteriors, [np.full(12, time) for time in seconds], None).verdicts.set_index(
        "per"
    )


def test_the_verdict_says_when_uniform_wins_and_when_nobody_does(raced):
    race, _ = raced
    slow = verdicts(race.posteriors, seconds=(100, 1))
    assert slow["winner"]["second"] == "uniform"
    assert slow["verdict"]["second"].startswith("Per second, Uniform RJ wins")
    itself = verdicts(dict.fromkeys(PAIR, race.posteriors["ddrj"]))
    assert itself["verdict"].str.contains("cannot be told apart").all()


def test_stuck_chains_do_not_win_by_agreeing(raced):
    race, _ = raced
    moving = race.posteriors["uniform"]
    stuck = replace(moving, tally=np.zeros_like(moving.tally))
    found = verdicts({"ddrj": race.posteriors["ddrj"], "uniform": stuck})
    assert set(found["winner"]) == {""}
    assert "not yet reached the same answer" in found["verdict"]["iteration"]


@pytest.mark.parametrize("variables", [1, 3, 30])
def test_equal_samplers_are_told_apart_about_one_time_in_twenty(variables):
    pairs = np.random.default_rng(0).normal(size=(3000, 2, 16, variables))
    errors = pairs.var(axis=2).sum(axis=2)
    margins = np.array([ratio_margin(*pair) for pair in pairs])
    assert 0.025 < (errors.max(axis=1) / errors.min(axis=1) > margins).mean() < 0.075


def test_the_command(cli, tmp_path):
    command = ["compare", *flags(exact_files("joint")), "--iterations", 2000, "--chains", 4]
    code, output, _ = cli(*command, "--sampler", "ddrj", "--out", tmp_path / "a")
    assert code == 0
    assert "Per iteration" in output
    assert "Per second" in output
    assert list(pd.read_csv(tmp_path / "a/models.csv")) == ["DDRJ", "Uniform RJ"]
    assert pd.read_csv(tmp_path / "a/scoreboard.csv")["sd"].notna().all()
    assert "joint procedure" in cli(*command, "--procedure", "two-step", "--out", tmp_path / "b")[2]


def test_every_sampler_starts_from_the_same_models(joint):
    runs = [ddrj.Sampling(sampler=name, iterations=1, burn_in=0, chains=8) for name in PAIR]
    one, other = (posterior_of(ddrj.fit(joint, sampling=sampling)) for sampling in runs)
    for chain in range(8):  # one jump each from a common start
        assert (one.holds(chain, np.arange(6)) != other.holds(chain, np.arange(6))).sum() <= 2


def test_the_command_takes_a_simulations_truth(cli, tmp_path):
    ddrj.simulate("custom", n_rois=8, n_snps=0).save(tmp_path)
    files = {role: tmp_path / f"{role}.csv" for role in ("roi", "outcome", "truth")}
    command = ["compare", *flags(files), "--iterations", 1000, "--chains", 3]
    assert "first reach the true model" in cli(*command, "--out", tmp_path / "a")[1]
    assert "the study lacks" in cli(*command, "--exclude", "roi3", "--out", tmp_path / "b")[2]


def test_a_finished_race_on_a_page_keeps_its_pictures_and_no_draws(joint):
    race = WatchedRace(joint, ddrj.Prior(), ddrj.Sampling(iterations=500, chains=3), PAIR)
    finish(race)
    assert race.posteriors == {}
    assert sum(isinstance(block, Chart) for block in race.pictures(live=False)) == 4
