"""Plugins' own windows. Each lives in a helper process, so that its crash or hang costs no sound."""
