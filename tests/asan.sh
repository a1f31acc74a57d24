#!/bin/sh
# Builds every kernel with AddressSanitizer and UndefinedBehaviorSanitizer in a temporary folder,
# and runs the kernels' tests on that build. Needs GCC. Arguments go to pytest.
set -eu
cd "$(dirname "$0")/.."
python=${PYTHON:-.venv/bin/python}
build=$(mktemp -d)
trap 'rm -rf "$build"' EXIT

sanitize="-fsanitize=address,undefined -fno-sanitize-recover=all"
cp -Rp setup.py cython_ext "$build"
# Cython's C is the same for any compiler flags, and is written again only where it is stale.
[ ! -d build/cython ] || { mkdir "$build/build" && cp -Rp build/cython "$build/build"; }
find "$build" -name '*.so' -delete
python=$(cd "$(dirname "$(command -v "$python")")" && pwd)/$(basename "$python")
(
    cd "$build"
    CC=gcc LDFLAGS="$sanitize" KERNEL_CFLAGS="-O1 -g1 $sanitize" \
        "$python" setup.py -q build_ext --build-lib cython_ext
)

# Python itself is not instrumented: load the runtime first, and let it see every allocation.
LD_PRELOAD=$(gcc -print-file-name=libasan.so)
export LD_PRELOAD ASAN_OPTIONS=detect_leaks=0 PYTHONMALLOC=malloc PYTHONPATH="$build/cython_ext"
"$python" -c "import railwatch_kernels.simd as kernel; assert kernel.__file__.startswith('$build')"
# --capture=sys lets a sanitizer's report through, although it ends the process.
find tests -name 'test_*kernel*.py' -not -path 'tests/dsp/*' -print0 |
    xargs -0 "$python" -m pytest -q --capture=sys -p no:cacheprovider "$@" tests/dsp
