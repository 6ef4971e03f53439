"""This module decodes a text file."""

import codecs
import re

from epifit.data.io.options import bad_file
from epifit.support.advice import option
from epifit.support.errors import quote
from epifit.support.notices import Notice

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_CHARSETS = ("punycode", "idna", "unicode-escape", "raw-unicode-escape", "utf-7", "undefined")
_BYTES_LOOKED_AT = 400
_REMEDY = "Save the file as UTF-8, or name its encoding, as in " + option("encoding", "cp1250") + "."


def decode(content: bytes, encoding: str | None) -> tuple[str, list[Notice]]:
    """Decode by the byte-order mark, the given encoding, UTF-16's zero bytes, UTF-8 or Windows-1252, in turn."""
    known = next((name for mark, name in _MARKS if content.startswith(mark)), None) or encoding or _utf16(content)
    notes = []
    try:
        if known and codecs.lookup(known).name in _NOT_CHARSETS:
            raise LookupError(known)
        try:
            text = content.decode(known or "utf-8")
        except UnicodeDecodeError:
            if known or not _could_be_western(content):
                raise
            text = content.decode("cp1252")
            message = (
                "The file is not UTF-8, so it was read as Windows-1252. If names look wrong, set "
                + option("encoding")
                + "."
            )
            notes.append(Notice(code="assumed_encoding", message=message))
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise bad_file(f"Line {line} is not text in {known or 'UTF-8'}.", _REMEDY, "encoding") from None
    except (LookupError, ValueError):
        raise bad_file(f"There is no text encoding {quote(encoding)}.", _REMEDY, "encoding") from None
    text = text.replace("\ufeff", "").rstrip("\x1a\0")
    if "\0" in text:
        raise bad_file("The file is binary, and not an xlsx workbook.", "Send CSV, TSV, JSON or xlsx, uncompressed.")
    return text, notes


def _could_be_western(content: bytes) -> bool:
    """Give False for UTF-8 with a damaged byte, and for the runs of high bytes that other alphabets make."""
    salvaged = content.decode(errors="replace")
    damaged = salvaged.count("\ufffd")
    whole = len(salvaged) - len(salvaged.encode("ascii", "ignore")) - damaged
    return whole < damaged and not re.search(rb"[\xa1-\xff]{4}", content)


def _utf16(content: bytes) -> str | None:
    head = content[:_BYTES_LOOKED_AT]
    for name, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > len(head) / 4:  # half of the characters are Latin
            return name
    return None
