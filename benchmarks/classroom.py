"""Thirty browser sessions press Run together. Do all finish, and what does it cost the server?"""

import re
import tempfile
import time
from pathlib import Path

import psutil
from playwright.sync_api import sync_playwright

from benchmarks.common import report, seconds
from tests.browser.driving import launch, sees, serve

SESSIONS = 30


def main() -> None:
    """The browsers share the machine with the server, so the times are upper bounds."""
    with (
        tempfile.TemporaryDirectory() as name,
        serve(Path(name)) as (url, process),
        sync_playwright() as playwright,
    ):
        browser, server = launch(playwright), psutil.Process(process.pid)
        pages = [
            browser.new_page(viewport={"width": 900, "height": 400}) for _ in range(SESSIONS + 1)
        ]
        for page in pages:
            page.goto(url)
            sees(page, "Run the example")
        probe, memory = pages.pop(), [server.memory_info().rss]
        began, answers = time.monotonic(), []
        for page in pages:
            page.get_by_role("button", name="Run the example").dispatch_event("click")
        waiting = pages[-1].get_by_text(re.compile(r"number \d+ in the queue"))
        print("The last one sees:", waiting.inner_text(timeout=120_000))
        while (
            sum(
                (Path(s).with_name("draws.nc")).exists()
                for s in Path(name).glob("runs/*/summary.json")
            )
            < SESSIONS
        ):
            for title, words in (
                ("Data", "Load the simulated example"),
                ("Home", "Run the example"),
            ):
                probe.get_by_role("link", name=title, exact=True).first.dispatch_event("click")
                answers.append(seconds(probe.get_by_role("button", name=words).wait_for))
            memory.append(server.memory_info().rss)
            time.sleep(3)
        for page in pages:
            sees(page, "Finished ·")
        figures = {
            "seconds until all had finished": time.monotonic() - began,
            "median seconds for a page meanwhile": sorted(answers)[len(answers) // 2],
            "slowest page": max(answers),
            "server MB before": memory[0] / 1e6,
            "server MB at most": max(memory) / 1e6,
        }
    report([{"what": what, "value": f"{value:.1f}"} for what, value in figures.items()])


if __name__ == "__main__":
    main()
