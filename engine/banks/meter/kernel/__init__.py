"""The level meter's compiled kernel. It is built only where there is a C compiler; elsewhere FFTW and NumPy serve."""
