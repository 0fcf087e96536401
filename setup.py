"""Builds the two kernels where there is a C compiler. All else is in pyproject.toml."""

import os
import zlib
from pathlib import Path

from setuptools import Extension, setup


def kernel(folder: str, name: str) -> Extension:
    files = sorted(Path(folder).glob("*.[ch]"))
    return Extension(
        ".".join(["partita", *folder.split("/"), name]),
        sources=[path.as_posix() for path in files if path.suffix == ".c"],
        depends=[path.as_posix() for path in files],
        define_macros=[("CHECKSUM", str(zlib.crc32(b"".join(map(Path.read_bytes, files)))))],
        libraries=["m"],
        extra_compile_args=["-O3", "-ffp-contract=fast"],
        optional=True,
    )


# They are written for GCC and Clang.
setup(ext_modules=[] if os.name == "nt" else [kernel("engine", "_sums"), kernel("engine/banks/kernel", "_measure")])
