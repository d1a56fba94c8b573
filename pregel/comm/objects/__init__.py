"""Python objects as bytes, for other ranks and for checkpoints. Never pickle: reading imports and runs nothing."""
