"""Figures are valid, bounded and inert."""

import json

import plotly.graph_objects as go

import ddrj_core as ddrj
from ddrj_core.charts import inclusion, traces
from ddrj_core.result import posterior_of


def test_live_payload_stays_bounded_over_millions_of_iterations(joint):
    sampling = ddrj.Sampling(sampler="uniform", iterations=2_000_000, thin=4, chains=2)
    posterior = posterior_of(ddrj.fit(joint, sampling=sampling))
    for figure in (traces.log_posterior_trace(posterior), traces.size_trace(posterior)):
        assert len(json.dumps(figure)) < 40_000
        assert figure["data"][0]["x"][-1] > 1_990_000
        assert go.Figure(figure).layout.shapes[0].x1 == 200_000


def test_bars_show_the_likeliest_variables_in_order(joint_result):
    table = joint_result.variables
    mppi, mcse = table["mppi"].to_numpy(), table["mcse"].to_numpy()
    figure = go.Figure(inclusion.mppi_bars(joint_result.study, mppi, 0.4, 3, mcse, 0.5))
    assert list(figure.layout.yaxis.ticktext) == list(table.nlargest(3, "mppi")["name"])
    assert figure.layout.shapes[0].x0 == 0.4
