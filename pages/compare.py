"""Compare: two samplers race on the same data, prior and starting models."""

from functools import partial

import streamlit as st

from ddrj_core import Sampling, SettingsError
from ddrj_core.analysis.scoreboard import Scoreboard
from ddrj_core.experiments.race import ITERATIONS, REPLICATES
from ddrj_core.jobs.fit_job import WATCHABLE_SECONDS
from ddrj_core.jobs.job import WorkJob
from ddrj_core.model.samplers import SAMPLERS
from ddrj_core.report import race as sections
from ddrj_core.report.race import WatchedRace
from pages.serving import hosting
from pages.widgets import job_controls, settings, show
from pages.widgets.examples import load_example
from pages.widgets.outdated import same_data
from pages.widgets.shell import enter, go_button


def same_race(one: WatchedRace, other: WatchedRace) -> bool:
    """Whether two races have the same data, prior and samplers."""
    plans = [(race.prior, list(race.settings.values())) for race in (one, other)]
    return plans[0] == plans[1] and same_data(one.study, other.study)


workspace = enter("Compare")
study, job = workspace.study, workspace.race
shown = job.work if job and isinstance(job.work, WatchedRace) else None
if not study:
    show.callout("info", "A race needs data. The Data page also has the paper's simulations.")
    with st.container(horizontal=True):
        if not workspace.inputs.files:
            st.button(
                "Use the simulated example",
                type="primary",
                on_click=load_example,
                args=(workspace,),
            )
        go_button("Go to Data", "Data")
    st.stop()

with st.container(horizontal=True, vertical_alignment="bottom"):
    samplers = [
        workspace.remember(
            st.selectbox,
            label,
            f"race {label}",
            start,
            options=list(SAMPLERS),
            format_func=lambda name: SAMPLERS[name].label,
        )
        for label, start in (("Sampler", "ddrj"), ("Against", "uniform"))
    ]
    iterations = workspace.remember(
        st.number_input,
        "Iterations",
        "race iterations",
        ITERATIONS,
        step=10_000,
        help="Try 3,000 to see the first steps closely.",
    )
    replicates = workspace.remember(
        st.number_input,
        "Replicates",
        "race replicates",
        REPLICATES,
        step=1,
        help="Chains of each sampler. Their spread gives the error.",
    )
    seed = workspace.remember(st.number_input, "Seed", "race seed", 1, step=1)
    pressed = st.button("Start the race", type="primary", disabled=bool(job and job.active))
with st.expander("Prior (shared with the Run page)"):
    settings.prior_choice(workspace)
    settings.model_controls(workspace)

with st.container():
    try:
        sampling = Sampling(iterations=iterations, chains=replicates, seed=seed)
        prior = settings.chosen_prior(workspace)
        planned = WatchedRace(study, prior, sampling, samplers, frames=40)
    except SettingsError as error:
        show.callout("bad", str(error))
    else:
        if pressed:
            workspace.race = WorkJob(planned, least_seconds=WATCHABLE_SECONDS * 2 / 3)
            hosting.start(workspace.race)
            st.rerun()
        if shown and not same_race(shown, planned):
            show.callout("warning", "This race used other data or settings than are set now.")


def panel(job: WorkJob[Scoreboard], race: WatchedRace) -> None:
    """Progress or the verdict, then the race, then the scores."""
    with st.container():
        if job.outcome:
            show.blocks(sections.verdicts(job.outcome))
        else:
            bar, buttons = st.columns([3, 1], vertical_alignment="center")
            with bar:
                job_controls.progress(job)
            with buttons, st.container(horizontal=True, horizontal_alignment="right"):
                job_controls.buttons(job, pausable=False)
    show.text(f"{race.study.title}: {race.study} · {race.prior}", "quiet")
    with st.container():
        show.blocks(race.pictures(job.active), job.id)
    if job.outcome:
        show.blocks(sections.scores(job.outcome))


if job and shown:
    job_controls.live(job, partial(panel, job, shown))
else:
    show.text(
        f"{study.title}: {study}. Both samplers get the same prior and the same starting models.",
        "quiet",
    )
