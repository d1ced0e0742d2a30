"""The examples in the docs run, and the links lead somewhere."""

import re
import shlex
import shutil

import pytest

from tests.helpers import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLES = [
    pytest.param(language, code, id=f"{page.name}-{language}")
    for page in PAGES
    for language, code in re.findall(
        r"```(sh|python)\n(.*?)```", page.read_text("utf-8"), re.DOTALL
    )
]


@pytest.mark.usefixtures("small_forest")
@pytest.mark.parametrize(("language", "code"), EXAMPLES)
def test_an_example_runs(language, code, cli, capsys, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "sample_data", tmp_path / "sample_data")
    monkeypatch.chdir(tmp_path)
    if language == "python":
        exec(code, {})
        assert capsys.readouterr().out
    for line in code.splitlines() if language == "sh" else ():
        exit_code, _, messages = cli(*shlex.split(line)[1:])
        assert exit_code == 0, messages


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_options_exist(page):
    text, source = page.read_text("utf-8"), (ROOT / "tests/promised.txt").read_text()
    for target in re.findall(r"\]\(([^)#]+)", text):
        assert (page.parent / target).exists(), target
    for option in re.findall(r"`(--[a-z-]+)", text):
        assert option in source or option in ("--millipede", "--mcic"), option
