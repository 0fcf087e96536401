"""What the engine process and its parent share: memory, messages, and devices as plain values."""
