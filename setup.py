"""Build the compiled core. Everything else is declared in pyproject.toml.

ROTWIDGETS_BOUNDSCHECK=1 builds the core with bounds checks on, for testing.
"""

import os
from glob import glob

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

checked = os.environ.get("ROTWIDGETS_BOUNDSCHECK") == "1"


class BuildCore(build_ext):
    """Chooses flags by the compiler, since Windows has GCC and clang as well as MSVC."""

    def build_extension(self, extension: Extension) -> None:
        if self.compiler.compiler_type == "msvc":
            extension.extra_compile_args = ["/O2"]
        else:
            # -fopenmp-simd honours `omp simd` on sums without linking any OpenMP run time.
            extension.extra_compile_args = ["-O3", "-g0", "-fno-math-errno", "-fopenmp-simd"]
        super().build_extension(extension)


core = Extension(
    "rotwidgets._core",
    ["_core/_core.pyx"],
    depends=glob("_core/*.pxi") + glob("_core/*.h"),
    include_dirs=["_core"],
    # M_PI is not standard C. Windows declares it only if asked before the first header.
    define_macros=[("_USE_MATH_DEFINES", None)],
)

setup(
    cmdclass={"build_ext": BuildCore},
    ext_modules=cythonize(
        [core],
        build_dir="build/checked" if checked else "build/plain",
        compiler_directives={
            "language_level": 3,
            "boundscheck": checked,
            "initializedcheck": checked,
            "wraparound": False,
            "cdivision": True,
        },
    ),
)
