"""What was read, shown before any run."""

from functools import partial

import pandas as pd
import streamlit as st

from ddrj_core import Study
from ddrj_core.analysis import overview
from ddrj_core.charts import data as charts
from ddrj_core.data.load import Reading
from ddrj_core.text import listed
from pages.widgets import show
from pages.widgets.chart import chart


def _notes(study: Study) -> None:
    show.notes(note for note in study.notes if not note.warning)
    rows = [(note.text, name) for note in study.notes for name in note.names]
    if any(len(note.names) > 8 for note in study.notes):
        show.download(
            "Every name in these notes", pd.DataFrame(rows, columns=["note", "name"]), "notes"
        )


def _preview(study: Study) -> None:
    show.text("The first subjects and columns, as they were read. SNPs are allele counts.", "quiet")
    table = overview.preview(study)
    show.table(table, dict.fromkeys(table.select_dtypes("number").columns, ".6g"))


def _columns(reading: Reading) -> None:
    rows = []
    for file, roles in reading.roles.items():
        named = pd.Series(file.table.header).replace("", "(row names)").groupby(roles, sort=False)
        rows += [(file.table.name, role, len(names), listed(names)) for role, names in named]
        if (genotypes := file.table.genotypes) and "snp" in file.roles:
            rows.append(
                (file.table.name, "SNP", len(genotypes.info), listed(genotypes.info["name"]))
            )
    show.table(pd.DataFrame(rows, columns=["File", "Role", "Count", "Columns"]))


def _missing(study: Study) -> None:
    missing = overview.missingness(study)
    if missing.empty:
        show.text("No value is missing.")
    else:
        show.text("Each gap is filled with its column's mean.", "quiet")
        chart(charts.missing_bars(missing), "missing")
        show.download("Missing values by variable", missing, "missing")


def _alleles(study: Study) -> None:
    show.text("How common each SNP's rarer allele is. Rare SNPs rest on few people.", "quiet")
    chart(charts.allele_frequencies(study), "alleles")
    show.download("Every SNP", overview.snp_table(study), "snps")


def _correlations(study: Study) -> None:
    text = "Strongly correlated regions can stand in for each other, and so share their evidence."
    if study.n_rois > overview.MOST_CORRELATED:
        text += f" The first {overview.MOST_CORRELATED} are shown."
    show.text(text, "quiet")
    left, right = st.columns([3, 2])
    with left:
        chart(charts.correlation_map(study), "correlations")
    with right:
        pairs = overview.closest_rois(study, 10).set_axis(["Region", "With", "r"], axis=1)
        show.table(pairs, {"r": ".2f"})


def study_tabs(reading: Reading, study: Study) -> None:
    """Notes, preview, roles, balance, missingness, allele frequencies and correlations."""
    views = {
        "Notes": partial(_notes, study),
        "Preview": partial(_preview, study),
        "Column roles": partial(_columns, reading),
        "Class balance": partial(chart, charts.class_balance(study), "balance"),
        "Missing values": partial(_missing, study),
    }
    if study.n_snps:
        views["Allele frequencies"] = partial(_alleles, study)
    if study.n_rois > 1:
        views["ROI correlations"] = partial(_correlations, study)
    show.tabs("data tabs", views)
