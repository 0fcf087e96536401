"""One module for each command: its docstring is the help, `configure` adds the arguments, and `run` does the work."""
