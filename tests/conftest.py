import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

import ddrj_core as ddrj
from ddrj_core.cli.main import main
from tests.helpers import exact_study

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("DDRJ_FORBID_SKIPS"):
        report.outcome = "failed"
        report.longrepr = f"DDRJ_FORBID_SKIPS is set, and this test was skipped: {report.longrepr}"
    return report


@pytest.fixture(scope="session")
def reference():
    folder = os.environ.get("DDRJ_REFERENCE_DATA")
    if not folder:
        pytest.skip("DDRJ_REFERENCE_DATA does not name the folder with mcic/ and real/")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def mcic_files(reference):
    folder = reference / "mcic"
    return {"roi": folder / "x.csv", "snp": folder / "z.csv", "outcome": folder / "y.csv"}


@pytest.fixture(scope="session")
def mcic(mcic_files):
    return ddrj.load_study(**mcic_files)


@pytest.fixture(scope="session")
def joint():
    return exact_study("joint")


@pytest.fixture(scope="session")
def joint_result(joint):
    return ddrj.fit(joint, sampling=ddrj.Sampling(iterations=10_000))


@pytest.fixture(scope="session")
def example():
    return ddrj.simulate()


@pytest.fixture
def cli(capsys):
    """Run `ddrj` in this process; return its exit code, standard output and standard error."""

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return (stop.value.code or 0, *capsys.readouterr())

    return run


@pytest.fixture
def write(tmp_path):
    """Write a file in the test's folder; return its path."""

    def write_file(name, content):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write_file


@pytest.fixture(scope="session")
def example_result(example):
    return ddrj.fit(example.study, sampling=ddrj.Sampling(iterations=10_000))
