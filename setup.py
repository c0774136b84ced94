"""Compiles the kernels, and ships configs/ in the package. All else is in setup.cfg."""

import os
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, find_namespace_packages, setup

# Apple's compiler assumes an older C++ unless told.
# No fused multiply-add: scores must not depend on the processor.
FLAGS = ["/std:c++17"] if os.name == "nt" else ["-std=c++17", "-O3", "-g0", "-ffp-contract=off"]

kernels = [
    Extension(
        ".".join(path.with_suffix("").parts),
        [path.as_posix()],
        language="c++",
        include_dirs=["treemt"],
        depends=[header.as_posix() for header in Path("treemt").rglob("*.h")],
        extra_compile_args=FLAGS,
    )
    for path in sorted(Path("treemt").rglob("*.pyx"))
]
directives = {"language_level": 3, "wraparound": False, "cdivision": True}
setup(
    packages=[*find_namespace_packages(include=["treemt*"]), "treemt.configs"],
    package_dir={"treemt.configs": "configs"},
    ext_modules=cythonize(kernels, build_dir="build", compiler_directives=directives),
    options={"build_ext": {"parallel": min(os.cpu_count() or 1, 8)}},
)
