"""Remote control over OSC, which docs/control.md describes. Private."""
