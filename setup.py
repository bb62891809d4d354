"""Builds each ext/NAME.pyx into locoopt._kernels.NAME. LOCOOPT_DEBUG=1 turns the kernels' own checks on."""

import os
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

DEBUG = os.environ.get("LOCOOPT_DEBUG") == "1"
BUILD = Path("build") / ("debug" if DEBUG else "release")

kernels = [
    Extension(
        f"locoopt._kernels.{source.stem}",
        [str(source)],
        include_dirs=["ext"],
        define_macros=[("LOCOOPT_DEBUG", str(int(DEBUG)))],
        extra_compile_args=["-O3", "-g0"],
    )
    for source in sorted(Path("ext").glob("*.pyx"))
]

setup(
    ext_modules=cythonize(
        kernels,
        build_dir=str(BUILD),
        include_path=["ext"],
        compiler_directives={
            "language_level": 3,
            "boundscheck": DEBUG,
            "initializedcheck": DEBUG,
            "wraparound": False,
            "cdivision": True,
        },
    ),
    options={"build": {"build_base": str(BUILD)}, "build_ext": {"parallel": os.cpu_count()}},
)
