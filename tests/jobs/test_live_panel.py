"""The panel that follows a job."""

from streamlit.testing.v1 import AppTest


def page_with_a_job_that_ends_as_it_is_drawn():
    import streamlit as st

    from pages.widgets.job_controls import live

    class Ending:
        place, error = 0, None

        @property
        def active(self):
            return st.session_state.pop("at work", False)

    def panel():
        if st.button("See the results"):
            st.session_state["pressed"] = True

    live(Ending(), panel)


def test_a_click_counts_even_if_the_job_has_just_ended():
    app = AppTest.from_function(page_with_a_job_that_ends_as_it_is_drawn, default_timeout=480).run()
    app.session_state["at work"] = True
    app.button[0].click().run()
    assert not app.exception
    assert "pressed" in app.session_state
