"""The controls for the prior and the sampler."""

from collections.abc import Iterable
from dataclasses import asdict
from typing import Any

import streamlit as st

from ddrj_core import Prior, Sampling, SettingsError
from ddrj_core.jobs.fit_job import FitJob
from ddrj_core.model.prior import MODEL_PRIORS, PROCEDURES
from ddrj_core.model.samplers import SAMPLERS
from ddrj_core.runs.sampling import explicit, lengthened, schedule
from pages.serving.workspace import Workspace

_DEFAULTS = asdict(Prior()) | asdict(Sampling())
_VARIANCE_HELP = (
    "How large an effect is thought plausible, on the probit scale. 1 suits most studies. Larger "
    "values ask for more evidence before a variable is let in."
)
_ALSO_FIXED = " Covariates have this variance too. So has the intercept, but never less than 1."


def fill(workspace: Workspace, *settings: Prior | Sampling) -> None:
    """Set the controls to these settings."""
    for group in settings:
        workspace.set_values(asdict(group))


def _values(workspace: Workspace, names: Iterable[str]) -> dict[str, Any]:
    return {name: workspace.values.get(name, _DEFAULTS[name]) for name in names}


def chosen_prior(workspace: Workspace) -> Prior:
    """What the prior's controls say. Raises SettingsError if that is impossible."""
    return Prior(**_values(workspace, asdict(Prior())))


def chosen(workspace: Workspace) -> tuple[Prior, Sampling]:
    """What all the controls say. Raises SettingsError if that is impossible."""
    return chosen_prior(workspace), Sampling(**_values(workspace, asdict(Sampling())))


def match(workspace: Workspace, run: FitJob) -> bool:
    """Whether the controls describe this run, which may have been run longer since."""
    try:
        prior, sampling = chosen(workspace)
    except SettingsError:
        return False
    planned = explicit(sampling)
    longer = (planned.iterations or 0) <= (run.sampling.iterations or 0)
    return longer and (prior, lengthened(planned, schedule(run.sampling).iterations)) == (
        run.prior,
        run.sampling,
    )


def _number(workspace: Workspace, name: str, label: str, text: str, **options: Any) -> None:
    if _DEFAULTS[name] is None:
        options |= {"value": None, "placeholder": options.get("placeholder", "automatic")}
    workspace.remember(st.number_input, label, name, _DEFAULTS[name], help=text, **options)


def prior_controls(workspace: Workspace) -> None:
    """The model prior, the three variances and the presets."""
    columns = st.columns(5)
    with columns[0]:
        meanings = "\n\n".join(f"**{name}**: {text}" for name, text in MODEL_PRIORS.items())
        model_prior = workspace.remember(
            st.selectbox,
            "Model prior",
            "model_prior",
            "sparse",
            options=list(MODEL_PRIORS),
            help=meanings,
        )
    real = {"step": 1.0, "format": "%g"}
    with columns[1]:
        text = "How many regions and SNPs you expect to matter, for the sparse prior."
        _number(
            workspace,
            "expected_size",
            "Expected variables",
            text,
            disabled=model_prior != "sparse",
            **real,
        )
    labels = {
        "var_beta": "ROI variance",
        "var_alpha": "Additive SNP variance",
        "var_delta": "Dominance variance",
    }
    for column, (name, label) in zip(columns[2:], labels.items(), strict=True):
        with column:
            text = _VARIANCE_HELP + _ALSO_FIXED * (name == "var_beta")
            _number(workspace, name, label, text, **real)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        meanings = "\n\n".join(f"**{name}**: {text}" for name, text in PROCEDURES.items())
        meanings += "\n\nA signal that alike variables share goes on by the likeliest of them."
        workspace.remember(
            st.selectbox,
            "Procedure",
            "procedure",
            "joint",
            options=list(PROCEDURES),
            help=meanings,
            width=230,
        )
        st.button("Use the default prior", on_click=fill, args=(workspace, Prior()))
        text = "Flat, with variances 625: the settings that give the paper's result on its data."
        st.button(
            "Use the paper's prior", on_click=fill, args=(workspace, Prior.paper()), help=text
        )


def sampling_controls(workspace: Workspace) -> None:
    """The sampler and its run length."""
    first, second = st.columns(5), st.columns(5)
    with first[0]:
        sampler = workspace.remember(
            st.selectbox,
            "Sampler",
            "sampler",
            _DEFAULTS["sampler"],
            options=list(SAMPLERS),
            format_func=lambda name: SAMPLERS[name].label,
            help="\n\n".join(f"**{s.label}**: {s.description}" for s in SAMPLERS.values()),
        )
    with first[1]:
        text, usual = "For each chain, including burn-in.", f"{SAMPLERS[sampler].iterations:,}"
        _number(workspace, "iterations", "Iterations", text, step=10_000, placeholder=usual)
    with first[2]:
        text = "Early iterations that are discarded while the chains settle."
        _number(workspace, "burn_in", "Burn-in", text, step=1000, placeholder="a tenth")
    with first[3]:
        text = "Keep one draw in this many. By default about 10,000 are kept for each chain."
        _number(workspace, "thin", "Thinning", text, step=1)
    with first[4]:
        text = "Independent runs from different starts. Their agreement shows convergence."
        _number(workspace, "chains", "Chains", text, step=1)
    with second[0]:
        _number(workspace, "seed", "Seed", "The same seed gives the same draws.", step=1)
    with second[1]:
        text = (
            "Affects only the speed of DDRJ and uniform RJ. By default, the share of ROIs among "
            "all candidates."
        )
        _number(workspace, "roi_probability", "Share of jumps among ROIs", text, step=0.05)
    with second[2]:
        text = (
            "Go on until every mppi's Monte Carlo error is under this, such as 0.002, and all "
            "checks pass."
        )
        _number(
            workspace,
            "precision",
            "Run until precise to",
            text,
            step=0.001,
            format="%g",
            placeholder="off",
        )
    with second[3]:
        text = "The most iterations to spend on that precision."
        _number(
            workspace,
            "max_iterations",
            "Cap on iterations",
            text,
            step=100_000,
            placeholder="20 times as many",
        )
