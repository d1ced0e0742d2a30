"""Results: the finding, then the picture, then the detail."""

import streamlit as st

from ddrj_core.analysis.finding import THRESHOLD, finding
from ddrj_core.analysis.models import top_models
from ddrj_core.charts.inclusion import mppi_bars, size_bars
from ddrj_core.presentation import checks_view, models_view, run_description
from ddrj_core.result import posterior_of
from pages.widgets import show
from pages.widgets.chart import chart
from pages.widgets.next_steps import need_result
from pages.widgets.shell import enter

workspace = enter("Results")
result = need_result(workspace)
if not result.verdict.ran_away:
    show.text(finding(result), "lead")
show.verdict(result.verdict)
show.text(run_description(result.study, result.prior, result.sampling), "quiet")

mppi, mcse, prior = result.variables[["mppi", "mcse", "prior"]].to_numpy().T
chart(mppi_bars(result.study, mppi, THRESHOLD, 15, mcse, prior[0]), "mppi")
show.download("All variables", result.variables, "variables")
show.table(*models_view(result.study, top_models(posterior_of(result), 10)))
chart(size_bars(result.model_size), "size")
st.dataframe(result.coefficients.nlargest(30, "draws"), hide_index=True)
show.table(*checks_view(result.verdict))
