"""Set up a private environment in .venv, then open the dashboard or run the tests.

python run.py [options of `ddrj app`]
python run.py test [options of pytest]
"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def set_up(extra: str) -> None:
    """Install the project, unless this very set-up has been done here before."""
    wanted = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)).hexdigest()
    stamp = ENVIRONMENT / f"installed{extra}"
    if PYTHON.exists() and stamp.exists() and stamp.read_text() == wanted:
        return
    print("Installing into .venv. This takes a minute or two, once.", file=sys.stderr)
    try:
        if not any(ENVIRONMENT.glob("*/pip*")) or not PYTHON.exists():
            venv.create(ENVIRONMENT, with_pip=True, symlinks=os.name != "nt", clear=True)
    except (subprocess.CalledProcessError, SystemExit):
        sys.exit("Python cannot make an environment. On Debian or Ubuntu, install python3-venv.")
    if subprocess.call([PYTHON, "-m", "pip", "install", "--quiet", "-e", f".{extra}"], cwd=ROOT):
        sys.exit("Installing failed: see the message above, check the network and try again.")
    stamp.write_text(wanted)


def main(arguments: "list[str]") -> int:
    """Run the command and return its exit code."""
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("DDRJ needs Python 3.11 or newer.")
    if arguments[:1] == ["test"]:
        set_up("[test]")
        # More workers than two cores have: some wait for a browser, or for another's compiling.
        command = ["pytest", "-n", "4", "--dist", "loadgroup", "--no-loadscope-reorder"]
        # With the cores taken, BLAS's own threads only spin.
        environment = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1", **os.environ}
        return subprocess.call([PYTHON, "-m", *command, *arguments[1:]], cwd=ROOT, env=environment)
    set_up("")
    return subprocess.call([PYTHON, "-m", "ddrj_core", "app", *arguments])


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(130)
