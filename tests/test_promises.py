"""What programs and stored runs rely on. promised.txt and stored/ only ever grow."""

import inspect
import shutil

import pandas as pd
import typer

import ddrj_core as ddrj
from ddrj_core.cli.main import commands
from ddrj_core.storage.experiments import read_sensitivity, read_validation
from ddrj_core.storage.folder import TABLES, RunFolder
from tests.helpers import ROOT

CALLABLES = (
    "load_study load_subjects simulate fit validate save_run load_run Prior Sampling DDRJClassifier"
)


def surface():
    """A line for each public name, argument and option."""
    yield from ddrj.__all__
    functions = {name: getattr(ddrj, name) for name in CALLABLES.split()}
    for name, function in (functions | {"Result.predict": ddrj.Result.predict}).items():
        for position, parameter in enumerate(inspect.signature(function).parameters.values()):
            by_position = parameter.kind == parameter.POSITIONAL_OR_KEYWORD
            yield f"{name}({parameter.name})" + f" at {position}" * by_position
    for name, command in typer.main.get_command(commands).commands.items():
        yield from (
            f"ddrj {name} {option}" for p in command.params for option in p.opts + p.secondary_opts
        )


def test_the_public_surface_is_exactly_what_was_promised():
    assert sorted(surface()) == (ROOT / "tests/promised.txt").read_text().splitlines()


def test_a_run_stored_in_format_1_opens_whole_and_goes_on(cli, tmp_path):
    folder = RunFolder(shutil.copytree(ROOT / "tests/stored/format-1", tmp_path / "run"))
    result = folder.read()
    for name in TABLES:
        stored, table = pd.read_csv(folder.path / f"{name}.csv"), getattr(result, name)
        numbers = stored.dropna(axis=1, how="all").select_dtypes("number").columns
        pd.testing.assert_frame_equal(table[numbers], stored[numbers], check_dtype=False)
    assert folder.labels()["name"] == "Format 1"
    assert len(read_validation(folder, result).metrics) == 4
    assert len(read_sensitivity(folder, result)) == 15 * 6
    assert cli("resume", folder.path, "--iterations", 400)[0] == 0


def test_the_core_does_not_import_streamlit():
    for path in (ROOT / "ddrj_core").rglob("*.py"):
        assert "\nimport streamlit" not in path.read_text("utf-8"), path
        assert "\nfrom streamlit" not in path.read_text("utf-8"), path
