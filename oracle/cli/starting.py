"""`scheme-oracle init`."""

import shlex
from argparse import Namespace
from importlib import resources
from pathlib import Path

from ..errors import CaseError
from ..output import made_folder, whole_file

_FILES = ("solver.case.toml", "solver.py")


def init(options: Namespace) -> int:
    """Write the starter case and solver into a folder, unless either file is there."""
    folder = Path(options.folder)
    for name in _FILES:
        if (folder / name).exists():
            raise CaseError(
                "it is already there, so nothing was written; try `scheme-oracle init FOLDER`",
                file=str(folder / name),
            )
    made_folder(folder)
    for name in _FILES:
        with whole_file(folder / name) as file:
            file.write(resources.files(__package__).joinpath("starter", f"{name}.txt").read_bytes())
    print(f"Wrote {folder / _FILES[0]} and {folder / _FILES[1]}.")
    print(f"Next: scheme-oracle check {shlex.quote(str(folder / _FILES[0]))}, or pytest")
    return 0
