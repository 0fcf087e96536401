"""Builds the level meter's kernel where there is a C compiler. All else is in pyproject.toml."""

from setuptools import Extension, setup

FOLDER = "engine/banks/kernel"

# It is a plain library that ctypes loads, so it needs no Python headers and suits every version of Python.
kernel = Extension(
    "partita.engine.banks.kernel._measure",
    sources=[f"{FOLDER}/measure.c"],
    depends=[f"{FOLDER}/{name}.h" for name in ("fft", "lanes", "scan")],
    libraries=["m"],
    extra_compile_args=["-O3", "-ffp-contract=fast"],
    py_limited_api=True,
    optional=True,
)

setup(ext_modules=[kernel], options={"bdist_wheel": {"py_limited_api": "cp311"}})
