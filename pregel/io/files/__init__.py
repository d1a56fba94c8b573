"""Files as bytes: listing, decompressing and decoding them, and writing them whole or not at all."""
