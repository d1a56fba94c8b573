"""Files as bytes: occurrence, decompressing and decoding them, and writing them whole or not at all."""
