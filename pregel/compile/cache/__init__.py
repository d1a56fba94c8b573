"""Machine code on disk, named by a digest of everything that went into it."""
