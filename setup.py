"""Builds each ext/NAME.pyx into locoopt._kernels.NAME.

LOCOOPT_DEBUG=1 turns the kernels' own checks on. LOCOOPT_SKIP_KERNELS=1 installs without compiling, for the
Makefile, which compiles in a separate step that redoes only what has changed. LOCOOPT_KERNELS=NAME compiles one.
"""

import os
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

DEBUG = os.environ.get("LOCOOPT_DEBUG") == "1"
SKIP_KERNELS = os.environ.get("LOCOOPT_SKIP_KERNELS") == "1"
KERNELS = os.environ.get("LOCOOPT_KERNELS", "*")
BUILD = Path("build") / ("debug" if DEBUG else "release")
JOBS = os.cpu_count() or 1

DIRECTIVES = {
    "language_level": 3,
    "boundscheck": DEBUG,
    "initializedcheck": DEBUG,
    "wraparound": False,
    "cdivision": True,
}


class BuildKernels(build_ext):
    """Runs Cython only when compiling, so that making an sdist or reading the metadata costs nothing."""

    def build_extensions(self) -> None:
        from Cython.Build import cythonize

        translated = cythonize(
            self.extensions,
            build_dir=str(BUILD),
            include_path=["ext"],
            compiler_directives=DIRECTIVES,
            nthreads=JOBS,
            force=self.force,
        )
        for kernel, translation in zip(self.extensions, translated, strict=True):
            vars(kernel).update(vars(translation))
        super().build_extensions()

    def copy_extensions_to_source(self) -> None:
        # After a switch between debug and release, the file in the tree may be newer and still the wrong one.
        self.force = True
        super().copy_extensions_to_source()


def kernel(source: Path) -> Extension:
    return Extension(
        f"locoopt._kernels.{source.stem}",
        [str(source)],
        include_dirs=["ext"],
        define_macros=[("LOCOOPT_DEBUG", str(int(DEBUG)))],
        extra_compile_args=["-fwrapv", *(["-O1", "-g"] if DEBUG else ["-O3", "-g0"])],
    )


if __name__ == "__main__":
    setup(
        ext_modules=[] if SKIP_KERNELS else [kernel(source) for source in sorted(Path("ext").glob(f"{KERNELS}.pyx"))],
        cmdclass={"build_ext": BuildKernels},
        options={"build": {"build_base": str(BUILD)}, "build_ext": {"parallel": JOBS}},
    )
