"""Builds each ext/FOLDER/NAME.pyx into locoopt._kernels.FOLDER.NAME.

LOCOOPT_DEBUG=1 turns the kernels' own checks on, and LOCOOPT_DEBUG=sanitize adds AddressSanitizer and UBSan.
LOCOOPT_SKIP_KERNELS=1 installs without compiling, for the Makefile, which compiles in a separate step that redoes only
what has changed.
"""

import os
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

MODE = {"1": "debug", "sanitize": "sanitize"}.get(os.environ.get("LOCOOPT_DEBUG", ""), "release")
DEBUG = MODE != "release"
SKIP_KERNELS = os.environ.get("LOCOOPT_SKIP_KERNELS") == "1"
BUILD = Path("build") / MODE
JOBS = os.cpu_count() or 1
SHARED = "locoopt._kernels._cython"
"""Cython's own run-time code, compiled once for all kernels."""

SANITIZERS = ["-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all"]
INLINING = [
    f"--param={name}=400" for name in ("inline-unit-growth", "max-inline-insns-single", "large-function-growth")
]
"""The search is many small functions, and a tenth faster if GCC inlines more of them than it would."""
FLAGS = {
    "release": ["-O3", "-g0", "-fwrapv"],
    "debug": ["-O1", "-g", "-fwrapv"],
    "sanitize": ["-O1", "-g1", "-fno-wrapv", "-fno-omit-frame-pointer", *SANITIZERS],
}
DIRECTIVES = {
    "language_level": 3,
    "boundscheck": DEBUG,
    "initializedcheck": DEBUG,
    "wraparound": False,
    "cdivision": True,
    "auto_pickle": False,
    "binding": False,
    "show_performance_hints": False,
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
            shared_utility_qualified_name=SHARED,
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


def kernel(name: str, source: Path) -> Extension:
    return Extension(
        name,
        [str(source)],
        define_macros=[("LOCOOPT_DEBUG", str(int(DEBUG)))],
        extra_compile_args=FLAGS[MODE] + INLINING * (source.parent.name == "search" and not DEBUG),
        extra_link_args=SANITIZERS if MODE == "sanitize" else [],
    )


def kernels() -> list[Extension]:
    sources = sorted(Path("ext").glob("*/*.pyx"), key=lambda source: source.parent.name != "search")  # longest first
    own = [kernel(f"locoopt._kernels.{source.parent.name}.{source.stem}", source) for source in sources]
    return [*own, kernel(SHARED, BUILD / "_cython.c")]


if __name__ == "__main__":
    setup(
        ext_modules=[] if SKIP_KERNELS else kernels(),
        cmdclass={"build_ext": BuildKernels},
        options={"build": {"build_base": str(BUILD)}, "build_ext": {"parallel": JOBS}},
    )
