#!/bin/sh
# Build the wheel, install it with only its declared dependencies, and use it outside the checkout.
# Usage, from the project's root: sh .ci/check_wheel.sh PYTHON
set -eu

root=$PWD
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

"$1" -m build --outdir "$work/dist" >"$work/build.log" 2>&1 || { cat "$work/build.log"; exit 1; }
"$1" -m venv "$work/env"
cd "$work"
env/bin/python -m pip install --quiet --disable-pip-version-check --no-compile \
    -c "$root/constraints.txt" dist/*.whl

env/bin/python -I - "$root" <<'PYTHON'
import sys
from pathlib import Path

import nnscit


def files(package):
    paths = (path for path in package.rglob("*") if path.is_file() and path.suffix != ".pyc")
    return {path.relative_to(package) for path in paths}


installed = Path(nnscit.__file__).parent.resolve()
assert installed.is_relative_to(Path(sys.prefix).resolve()), installed
left_out = files(Path(sys.argv[1], "nnscit")) - files(installed)
assert not left_out, f"The wheel lacks {sorted(map(str, left_out))}"
PYTHON
env/bin/python -I "$root/examples/election.py" >/dev/null
echo "The wheel installs and runs outside the checkout."
