"""Bytes to text, for every file that a person may have typed or re-saved."""

import codecs
import unicodedata
from pathlib import Path

from corridor.messages import InputError, Notices

# UTF-32's marks start with UTF-16's, so they come first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def read_bytes(path: Path, most_bytes: int) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(most_bytes + 1)
    except FileNotFoundError:
        raise InputError("there is no such file. Check the path.", path) from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", error)
        raise InputError(f"cannot be read ({reason}). Give a readable file.", path) from None
    if len(content) > most_bytes:
        raise InputError(f"is over the limit of {most_bytes // 10**6} MB. Cut it down.", path)
    return content


def guess_code_page(sample: bytes) -> str:
    import chardet

    guess = chardet.detect(sample[:200_000])["encoding"] or "cp1252"
    try:
        return codecs.lookup(guess).name
    except LookupError:
        return "cp1252"


def decode(content: bytes, path: Path, notices: Notices, stated: str | None = None) -> str:
    """Return the text with plain newlines. A guessed code page is said aloud."""
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), stated)
    head = content[:2000]
    if encoding is None and head.count(0) > len(head) / 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = content.decode(encoding or "utf-8")
    except (UnicodeError, LookupError):
        if encoding:
            raise InputError(f"is not valid {encoding} text. Save it as UTF-8.", path) from None
        encoding = guess_code_page(b"\n".join(x for x in content.splitlines() if not x.isascii()))
        text = content.decode(encoding, errors="replace")
        notices.add(
            "encoding-guessed",
            f"{path.name} is not UTF-8 and was read as {encoding}. "
            "If names look wrong, save it as UTF-8.",
        )
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def plain(name: object) -> str:
    """Reduce a name to what people mean by it: no case, accents or odd spaces."""
    decomposed = unicodedata.normalize("NFKD", str(name))
    letters = "".join(c for c in decomposed if unicodedata.category(c) not in ("Mn", "Cf"))
    return " ".join(letters.casefold().split())
