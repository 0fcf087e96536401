"""Builds the level meter's kernel where there is a C compiler. All else is in pyproject.toml."""

import os

from setuptools import Extension, setup

FOLDER = "engine/banks/kernel"

# It is a plain library that ctypes loads, so it needs no Python headers.
kernel = Extension(
    "partita.engine.banks.kernel._measure",
    sources=[f"{FOLDER}/measure.c"],
    depends=[f"{FOLDER}/{name}.h" for name in ("fft", "lanes", "scan")],
    libraries=["m"],
    extra_compile_args=["-O3", "-ffp-contract=fast"],
    optional=True,
)

setup(ext_modules=[] if os.name == "nt" else [kernel])  # Microsoft's compiler has no vector types.
