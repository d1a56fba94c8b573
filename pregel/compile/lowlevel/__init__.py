"""What compiled code is built from: pointers, atomics, huge pages, inlining and checked conversions."""
