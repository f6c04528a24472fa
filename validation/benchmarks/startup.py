"""The README's first command: later runs beside the libraries' imports, and the first beside release 0.1.0."""

import os
import subprocess
import sys
import tempfile

from validation.benchmarks.timing import wall_seconds, whole_process
from validation.report import Report

_ARGUMENTS = ("closed-box", "--n", "200")
_GCE = (sys.executable, "-m", "gce")
_IMPORTS = "import numba, {}, matplotlib.pyplot"


def check(report: Report) -> None:
    with tempfile.TemporaryDirectory() as folder:

        def seconds(*command: str, cache: str = "kernels") -> float:
            # Bytecode is kept, as after an install, but not in the checkout.
            own = {"NUMBA_CACHE_DIR": f"{folder}/{cache}", "PYTHONPYCACHEPREFIX": f"{folder}/bytecode"}
            environment = os.environ | own | {"PYTHONDONTWRITEBYTECODE": ""}
            return wall_seconds(
                lambda: subprocess.run(command, cwd=folder, env=environment, capture_output=True, check=True)
            )

        def first_run(*program: str) -> float:
            """Twice, since the first also writes the bytecode."""
            return min(seconds(*program, *_ARGUMENTS, cache=f"{len(program)}-{attempt}") for attempt in range(2))

        first = first_run(*_GCE)
        seconds(*_GCE, *_ARGUMENTS)
        imports = [(sys.executable, "-c", _IMPORTS.format(name)) for name in ("astropy.table", "astropy")]
        rounds = [[seconds(*command) for command in ((*_GCE, *_ARGUMENTS), *imports)] for _ in range(5)]
        later, with_tables, bare = map(min, zip(*rounds, strict=True))
        release = report.paths.get("first_release")
        before = first_run(str(release.absolute())) if release else None

    report.at_most("`gce --help`", whole_process("--help", 5).seconds, 0.2, "s")
    report.at_most("`gce closed-box --n 200`, with its figures", later, 3, "s")
    what = f"The same over the {with_tables:.2f} s of importing Numba, `astropy.table` and pyplot"
    report.at_most(what, later / with_tables, 1.5, "×")
    report.note("The same with bare `astropy`, which loads no tables or units", later / bare, "×")
    report.at_most("Its first run, which compiles", first, 30, "s")
    if before:
        report.at_most(f"The same over release 0.1.0's {before:.1f} s", first / before, 0.5, "×")
    else:
        report.skip("The first run beside release 0.1.0", "--first-release")
