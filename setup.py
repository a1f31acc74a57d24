"""Builds the Cython kernels. Everything else is in pyproject.toml."""

import os
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

KERNELS = Path("cython_ext/railwatch_kernels")
# No -march: wider instructions are chosen at run time. No contraction: a loop's vector body and
# its scalar tail must round alike, or results would depend on where a batch starts.
# No kernel reads errno, and setting it keeps square roots out of vector code.
COMPILER_FLAGS = ["-O3", "-g0", "-ffp-contract=off", "-fno-math-errno"]
# These come last and so win, unlike CFLAGS. The sanitizer build uses them.
COMPILER_FLAGS += os.environ.get("KERNEL_CFLAGS", "").split()
CORES = os.cpu_count() or 1

# Where processes are spawned, each of Cython's workers imports this file again.
if __name__ == "__main__":
    setup(
        options={"build_ext": {"parallel": CORES}},
        ext_modules=cythonize(
            [
                Extension(
                    f"railwatch_kernels.{source.stem}",
                    [str(source)],
                    include_dirs=[str(KERNELS)],
                    depends=[str(header) for header in KERNELS.glob("*.h")],
                    extra_compile_args=COMPILER_FLAGS,
                )
                for source in sorted(KERNELS.glob("*.pyx"))
            ],
            include_path=[str(KERNELS.parent)],
            nthreads=CORES,
            build_dir="build/cython",
            compiler_directives={
                "language_level": 3,
                "boundscheck": False,
                "wraparound": False,
                "cdivision": True,
                "initializedcheck": False,
            },
        ),
    )
