#!/bin/sh
# Checks that a wheel built from the committed files works outside the checkout.
set -eu
cd "$(dirname "$0")/.."
python=$PWD/.venv/bin/python
folder=$(mktemp -d)
trap 'rm -rf "$folder"' EXIT

# Unoptimised, which builds much sooner: this checks what the wheel holds, not its speed.
KERNEL_CFLAGS=-O0 "$python" -m pip wheel --quiet --no-deps --no-build-isolation --wheel-dir "$folder" "git+file://$PWD"
"$python" -m venv --without-pip "$folder/venv"
"$python" -m pip --python "$folder/venv/bin/python" install --quiet --no-compile \
    --constraint requirements.lock "$folder"/railwatch-*.whl

cd "$folder"
venv/bin/railwatch demo --json >demo.json
venv/bin/python -c "
import json
outcomes = json.load(open('demo.json'))['outcomes']
assert outcomes and all(each['planted'] and each['found'] for each in outcomes), outcomes"
venv/bin/railwatch simulate --duration 10 --out line
venv/bin/railwatch analyze trc line/01-*.wav --report report.html
grep -q '</html>' report.html
for command in $(venv/bin/python -c "from railwatch_services.cli import COMMANDS; print(*COMMANDS)"); do
    venv/bin/railwatch "$command" --help >/dev/null
done
