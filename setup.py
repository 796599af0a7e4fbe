"""Builds the Cython kernels. Everything else is declared in pyproject.toml."""

import os
import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

# Fused multiply-add would make an ARM box and an x86 desk round differently.
FLAGS = [] if sys.platform == "win32" else ["-O3", "-g0", "-ffp-contract=off"]

setup(
    ext_modules=cythonize(
        [
            Extension(f"core_ext.kernels.{path.stem}", [path.as_posix()], extra_compile_args=FLAGS)
            for path in sorted(Path("core_ext/kernels").glob("*.pyx"))
        ],
        build_dir="build/cython",
    ),
    options={"build_ext": {"parallel": min(4, os.cpu_count() or 1)}},
)
