"""Which encoding a text file has, and its content as UTF-8."""

import codecs
import re
from collections.abc import Iterator
from typing import NamedTuple

from pregel.errors import InputError
from pregel.io.wording import shown

# UTF-32 first: its little-endian mark starts with UTF-16's.
BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_WESTERN = "cp1252"
_ONE_BYTE_PAGES = [_WESTERN, "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp874"]
_TWO_BYTE_PAGES = ["cp932", "gb18030", "cp949", "cp950"]
_XML_DECLARATION = re.compile(rb"""<\?xml[^>]{1,100}?encoding\s*=\s*["']([\w.:-]{1,40})["']""")
# Windows writes these larger character sets under the names of the smaller ones.
_SUPERSETS = {"shift_jis": "cp932", "gb2312": "gb18030", "gbk": "gb18030", "euc_kr": "cp949", "big5": "cp950"}


class Encoding(NamedTuple):
    """Any encoding but UTF-8 is converted as a stream, so its file cannot be split."""

    name: str = "utf-8"
    # The code page for a name that is not valid UTF-8. The first such name may be anywhere in the file, and
    # since separators are the same bytes in both, it can be decided name by name.
    fallback: str | None = None
    guessed: bool = False


def find_encoding(start: bytes, given: str | None) -> Encoding:
    """The encoding that the job gives, or else the one that the first bytes show or declare."""
    if given is not None:
        return Encoding(_codec_name(given))
    for mark, name in BYTE_ORDER_MARKS.items():
        if start.startswith(mark):
            return Encoding(name)
    if re.match(rb"([\t-\r -~]\0){4}", start) and b"\0\0\0" not in start:
        return Encoding("utf-16-le")
    if re.match(rb"(\0[\t-\r -~]){4}", start) and b"\0\0\0" not in start:
        return Encoding("utf-16-be")
    if start.startswith(codecs.BOM_UTF8):
        return Encoding()
    if declared := _declared_in_xml(start):
        return Encoding(declared)
    if b"\0" in start or _is_utf8(start):
        return Encoding(fallback=_WESTERN)
    page = _guess_code_page(start)
    return Encoding(page, guessed=True) if page in _TWO_BYTE_PAGES else Encoding(fallback=page)


def to_utf8(blocks: Iterator[bytes], encoding: Encoding, label: str) -> Iterator[bytes]:
    if encoding.name == "utf-8":
        yield from blocks
        return
    decoder = codecs.getincrementaldecoder(encoding.name)()
    line = 1
    try:
        for block in blocks:
            text = decoder.decode(block)
            line += text.count("\n")
            yield text.encode()
        yield decoder.decode(b"", final=True).encode()
    except UnicodeError as error:
        if isinstance(error, UnicodeDecodeError):
            line += error.object[: error.start].decode(error.encoding.replace("charmap", "ascii"), "ignore").count("\n")
        raise InputError(
            f"{label}, line {line}: the text is cut off or is not {encoding.name}. "
            "Set input.encoding to the file's encoding, or save it as UTF-8."
        ) from None


def _codec_name(given: str) -> str:
    try:
        b"a".decode(given, "replace")
    except (LookupError, ValueError):
        raise InputError(
            f"input.encoding is {shown(given)}, which is no known encoding. Examples: utf-8, utf-16, cp1252, cp1251."
        ) from None
    return codecs.lookup(given).name.removesuffix("-sig")


def _declared_in_xml(start: bytes) -> str | None:
    """The encoding that an XML declaration names, unless that is UTF-8, which files claim that are not."""
    if (declaration := _XML_DECLARATION.match(start)) is None:
        return None
    try:
        name = codecs.lookup(declaration[1].decode().lower().replace("windows-31j", "cp932")).name
        is_possible = declaration[0].decode(name) == declaration[0].decode("ascii")
    except (LookupError, ValueError):
        return None
    return _SUPERSETS.get(name, name) if is_possible and not name.startswith("utf-8") else None


def _is_utf8(start: bytes) -> bool:
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start)
    except UnicodeDecodeError:
        return False
    return True


def _guess_code_page(start: bytes) -> str:
    lines = [line for line in start.splitlines() if not line.isascii()]
    sample = b"\n".join(lines[:500])
    foreign = len(re.findall(rb"[\x80-\xff]", sample))
    in_runs = sum(map(len, re.findall(rb"[\x80-\xff]{3,}", sample)))
    # Detectors are unsure among the Latin pages on a few short names, and the Western one is by far the most used.
    if in_runs < foreign / 2 and "\ufffd" not in sample.decode(_WESTERN, "replace"):
        return _WESTERN
    import charset_normalizer

    best = charset_normalizer.from_bytes(sample, cp_isolation=_ONE_BYTE_PAGES + _TWO_BYTE_PAGES).best()
    return best.encoding if best else _WESTERN
