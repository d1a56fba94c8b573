"""Packs and unpacks the manifest: a versioned, checksummed msgpack map, written last to complete a checkpoint."""

import zlib
from typing import Any

import msgpack

from pregel.comm.objects.packing import pack_plain, unpack_object

Manifest = dict[str, Any]
MANIFEST = "manifest.msgpack"
VERSION = 1
_FORMAT = "pregel checkpoint"


class Damaged(Exception):
    """A checkpoint cannot be used. The text says why, as a clause."""


class TooNew(Exception):
    """The text is the format's version."""


def pack_manifest(manifest: Manifest, version: int = VERSION) -> bytes:
    """Every version has this outer map. Its checksum covers the version, so damage never looks like a new format."""
    body = pack_plain(manifest)
    return msgpack.packb({"format": _FORMAT, "version": version, "crc32": zlib.crc32(body, version), "body": body})


def unpack_manifest(content: bytes) -> Manifest:
    try:
        envelope = msgpack.unpackb(content)
        version, body = envelope["version"], envelope["body"]
        is_whole = envelope["format"] == _FORMAT and envelope["crc32"] == zlib.crc32(body, version)
    except (ValueError, TypeError, LookupError):
        is_whole = False
    if not is_whole:
        raise Damaged(f"{MANIFEST} is damaged")
    if version > VERSION:
        raise TooNew(version)
    return unpack_object(body)
