"""The encoding of a user's text file."""

import chardet

_UNICODE = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
_ENCODINGS = (*_UNICODE, "cp1252", "cp1250", "cp1251", "cp932", "gb18030", "big5", "cp949")
_WESTERN_LEAD = {"Windows-1252": 0.005}  # wins a tie: among digits, £ scores as Ł or Ј does


def telling_lines(content: bytes) -> bytes:
    """The lines that are not plain ASCII. Rows of numbers would drown their evidence."""
    return b"".join(line for line in content.splitlines(True) if not line.isascii() or 0 in line)


def encoding_of(lines: bytes) -> str:
    """The likeliest encoding of a file with these `telling_lines`."""
    found = chardet.detect_all(lines, ignore_threshold=True, include_encodings=_ENCODINGS)
    scores = {each["encoding"] or "utf-8": each["confidence"] for each in found}
    return max(scores, key=lambda name: scores[name] + _WESTERN_LEAD.get(name, 0)).lower()
