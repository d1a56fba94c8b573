"""Making a shared library answer to a second name, with no link on disk and no change to the loader's path.

The loader matches a dependency against the names that loaded libraries declare (their sonames). So it is enough to load
a library with no code that declares the wanted name and depends on the real one.
"""

import ctypes
import os
import struct

_HEADER = struct.Struct("=16sHHIQQQIHHHHHH")  # Elf64_Ehdr
_SEGMENT = struct.Struct("=IIQQQQQQ")  # Elf64_Phdr
_ENTRY = struct.Struct("=qQ")  # Elf64_Dyn
_SYMBOL_BYTES = 24
_MFD_CLOEXEC = 1
_ET_DYN, _EV_CURRENT, _READ_WRITE = 3, 1, 6
_PT_LOAD, _PT_DYNAMIC, _PT_GNU_STACK = 1, 2, 0x6474E551
_DT_NULL, _DT_NEEDED, _DT_STRTAB, _DT_SYMTAB, _DT_STRSZ, _DT_SYMENT, _DT_SONAME = 0, 1, 5, 6, 10, 11, 14


def add_soname(path: str, soname: str) -> None:
    """From now on, what this process loads gets the library at `path` when it asks for `soname`. Linux only."""
    # Left open: the loader would take a later library with the same descriptor, and so the same path, for this one.
    descriptor = ctypes.CDLL(None).memfd_create(b"soname", _MFD_CLOEXEC)  # a Python built for old systems lacks it
    os.write(descriptor, _empty_library(path, soname))
    ctypes.CDLL(f"/proc/self/fd/{descriptor}")


def _empty_library(path: str, soname: str) -> bytes:
    """An ELF file: the header, three segments, the one symbol that is always there, the names, the dynamic entries."""
    with open(path, "rb") as real:
        identity, _, machine, _, _, _, _, flags, *_ = _HEADER.unpack(real.read(_HEADER.size))
    names = b"\0" + os.fsencode(soname) + b"\0" + os.fsencode(path) + b"\0"
    names += bytes(-len(names) % 8)
    symbols_at = _HEADER.size + 3 * _SEGMENT.size
    names_at = symbols_at + _SYMBOL_BYTES
    entries_at = names_at + len(names)
    values = {
        _DT_SONAME: 1,
        _DT_NEEDED: names.index(b"\0", 1) + 1,
        _DT_STRTAB: names_at,
        _DT_STRSZ: len(names),
        _DT_SYMTAB: symbols_at,
        _DT_SYMENT: _SYMBOL_BYTES,
        _DT_NULL: 0,
    }
    entries = b"".join(_ENTRY.pack(*entry) for entry in values.items())

    def segment(kind: int, start: int, size: int, alignment: int) -> bytes:
        return _SEGMENT.pack(kind, _READ_WRITE, start, start, start, size, size, alignment)

    sizes = (_HEADER.size, _SEGMENT.size, 3, 0, 0, 0)
    return b"".join(
        [
            _HEADER.pack(identity, _ET_DYN, machine, _EV_CURRENT, 0, _HEADER.size, 0, flags, *sizes),
            segment(_PT_LOAD, 0, entries_at + len(entries), os.sysconf("SC_PAGE_SIZE")),
            segment(_PT_DYNAMIC, entries_at, len(entries), 8),
            segment(_PT_GNU_STACK, 0, 0, 16),  # without this, the loader would make the stack executable
            bytes(_SYMBOL_BYTES),
            names,
            entries,
        ]
    )
