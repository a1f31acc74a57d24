#!/bin/sh
# Runs tests on the lowest version of each dependency that pyproject.toml allows. They are put in
# build/lowest, ahead of the development environment. Arguments go to pytest.
set -eu
cd "$(dirname "$0")/.."
python=${PYTHON:-.venv/bin/python}
folder=${LOWEST:-$PWD/build/lowest}

pins=$("$python" -c "
import tomllib
for needed in tomllib.load(open('pyproject.toml', 'rb'))['project']['dependencies']:
    print(needed.replace('>=', '=='))
# The tests' own pandas may refuse an old NumPy.
print('pandas')")
if [ "$pins" != "$(cat "$folder/pins.txt" 2>/dev/null)" ]; then
    rm -rf "$folder"
    # shellcheck disable=SC2086
    "$python" -m pip install --quiet --disable-pip-version-check --no-compile --no-warn-conflicts \
        --target "$folder" $pins
    echo "$pins" > "$folder/pins.txt"
fi
export PYTHONPATH="$folder${PYTHONPATH:+:$PYTHONPATH}"
"$python" -c "import numpy; assert numpy.__file__.startswith('$folder')"
# Older libraries word the same JSON Schemas differently.
"$python" -m pytest -q -p no:cacheprovider -k "not what_make_schemas_writes" "$@"
