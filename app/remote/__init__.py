"""Remote control over OSC, which docs/control.md describes. Private."""

LOOPBACK = "127.0.0.1"
