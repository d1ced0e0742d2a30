"""Home: what this is, and one button that runs an example."""

import streamlit as st

from pages.widgets import show
from pages.widgets.next_steps import example_button
from pages.widgets.shell import enter, go_button

workspace = enter("Home", "Which brain regions and genes bear on a diagnosis?")
show.text(
    "Give DDRJ regional brain measures, genotypes and a yes/no diagnosis. It weighs every "
    "combination of them and tells you how probable it is that each one matters.",
    "lead",
)
with st.container(horizontal=True):
    example_button(workspace, primary=True)
    go_button("Use my own data", "Data")
show.text(
    "The example is simulated: 400 people, 116 brain regions and 120 SNPs, with age and sex.",
    "quiet",
)
