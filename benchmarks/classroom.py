"""Thirty browser sessions press Run together. Do all finish, and what does it cost the server?"""

import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil
from playwright.sync_api import sync_playwright

from benchmarks.common import report, seconds
from tests.browser.driving import launch, sees, serve

SESSIONS = 30
PRESS_AT = """moment => {
  const buttons = [...document.querySelectorAll("button")];
  const button = buttons.find(each => each.innerText == "Run the example");
  setTimeout(() => button.click(), moment - Date.now());
  window.place = 0;
  setInterval(() => {
    const shown = document.body.textContent.match(/number ([0-9]+) in the queue/);
    window.place = Math.max(window.place, shown ? shown[1] : 0);
  }, 1000);
}"""


def main() -> None:
    """A thirty-first session switches pages meanwhile."""
    with (
        tempfile.TemporaryDirectory() as name,
        serve(Path(name)) as (url, process),
        sync_playwright() as playwright,
    ):
        crowd = launch(playwright).new_context(viewport={"width": 900, "height": 300})
        server = psutil.Process(process.pid)
        pages = [crowd.new_page() for _ in range(SESSIONS)]
        for page in pages:
            page.goto(url, wait_until="commit")
        for page in pages:
            sees(page, "Run the example")
        # In a classroom these would be other computers, so they give way to the server.
        for child in psutil.Process().children(recursive=True):
            if "--type=renderer" in " ".join(child.cmdline()):
                for thread in child.threads():
                    with suppress(psutil.Error):
                        psutil.Process(thread.id).nice(19)
        probe, memory = launch(playwright).new_page(), [server.memory_info().rss]
        probe.set_default_timeout(120_000)
        probe.goto(url)
        sees(probe, "Run the example")
        moment, answers = time.time() + 5, []
        for page in pages:
            page.evaluate(PRESS_AT, 1000 * moment)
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
            print(f"{time.time() - moment:.0f} s, {memory[-1] / 1e6:.0f} MB", file=sys.stderr)
            time.sleep(5)
        for page in pages:
            sees(page, "Finished ·")
        figures = {
            "seconds until all had finished": time.time() - moment,
            "furthest place shown in the queue": max(
                page.evaluate("window.place") for page in pages
            ),
            "median seconds for a page meanwhile": sorted(answers)[len(answers) // 2],
            "slowest page": max(answers),
            "server MB before": memory[0] / 1e6,
            "server MB at most": max(memory) / 1e6,
        }
    report([{"what": what, "value": f"{value:.1f}"} for what, value in figures.items()])


if __name__ == "__main__":
    main()
