"""Run the example in an installed DDRJ: `python -m tests.installed COMMAND...` for its `ddrj`."""

import sys
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

from tests.browser.driving import chart, download, launch, open_tab, press, sees, serve, visit

with tempfile.TemporaryDirectory() as name:
    Path(name).chmod(0o777)  # the command may run as another user
    command = [*sys.argv[1:], "app", "--no-browser"]
    with serve(Path(name), command=command) as (url, _), sync_playwright() as playwright:
        page = launch(playwright).new_page()
        page.goto(url)
        press(page, "Run the example")
        sees(page, "Finished ·")
        press(page, "See the results")
        sees(page, "Hippocampus_L")
        open_tab(page, "Brain and genome")
        chart(page, "brain")
        assert download(page, "Report", Path(name, "report.html")).stat().st_size > 10**6
        visit(page, "Data")
        sees(page, "Template")
        assert not page.get_by_test_id("stException").count()
print("The installed dashboard runs the example.")
