"""The dashboard's entry point: `streamlit run app.py`."""

from pages.widgets.shell import navigation

navigation().run()
