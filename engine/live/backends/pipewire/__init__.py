"""PipeWire, as a node of its graph."""
