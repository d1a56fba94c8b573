"""What all of the engine's compiled loops rest on: the frame, and the threads that run loops on it."""
