"""The dashboard's entry point: `streamlit run app.py`."""

from pages.widgets.phase_bar import phases_shown
from pages.widgets.shell import navigation

page = navigation()
with phases_shown():
    page.run()
