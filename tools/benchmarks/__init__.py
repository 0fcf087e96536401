"""One module for each benchmark. Its docstring says what it measures, and `main()` prints the figures."""
