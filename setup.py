"""Builds the level meter's kernel where there is a C compiler. All else is in pyproject.toml."""

import os
import zlib
from pathlib import Path

from setuptools import Extension, setup

files = sorted(Path("engine/banks/kernel").glob("*.[ch]"))

# It is a plain library that ctypes loads, so it needs no Python headers.
kernel = Extension(
    "partita.engine.banks.kernel._measure",
    sources=[path.as_posix() for path in files if path.suffix == ".c"],
    depends=[path.as_posix() for path in files],
    define_macros=[("CHECKSUM", str(zlib.crc32(b"".join(map(Path.read_bytes, files)))))],
    libraries=["m"],
    extra_compile_args=["-O3", "-ffp-contract=fast"],
    optional=True,
)

setup(ext_modules=[] if os.name == "nt" else [kernel])  # Microsoft's compiler has no vector types.
