"""Compiles the kernels, and ships configs/ in the package. All else is in setup.cfg."""

import os
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, find_namespace_packages, setup

# No fused multiply-add: scores must not depend on the processor.
FLAGS = [] if os.name == "nt" else ["-O3", "-g0", "-ffp-contract=off"]
STANDARD = "/std:c++17" if os.name == "nt" else "-std=c++17"  # Apple's compiler assumes less
HEADERS = [header.as_posix() for header in Path("treemt").rglob("*.h")]
DIRECTIVES = {"language_level": 3, "wraparound": False, "cdivision": True, "binding": False}
JOBS = min(os.cpu_count() or 1, 8)
# Cython's support code is most of a small kernel. In a module of its own, it is compiled once.
SHARED = Extension("treemt.core._cython", [], extra_compile_args=FLAGS)


def kernel(path: Path) -> Extension:
    return Extension(
        ".".join(path.with_suffix("").parts),
        [path.as_posix()],
        language="c++",
        include_dirs=["treemt"],
        depends=HEADERS,
        extra_compile_args=[STANDARD, *FLAGS],
    )


if __name__ == "__main__":  # Cython's workers may import this file
    setup(
        packages=[*find_namespace_packages(include=["treemt*"]), "treemt.configs"],
        package_dir={"treemt.configs": "configs"},
        ext_modules=cythonize(
            [*map(kernel, sorted(Path("treemt").rglob("*.pyx"))), SHARED],
            build_dir="build",
            compiler_directives=DIRECTIVES,
            shared_utility_qualified_name=SHARED.name,
            nthreads=JOBS,
        ),
        options={"build_ext": {"parallel": JOBS}},
    )
