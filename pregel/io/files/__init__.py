"""Files as bytes: finding, decompressing and decoding them, and writing them whole or not at all."""
