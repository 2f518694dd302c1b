"""The paths that a text names, as far as a client can tell without parsing it."""

import json
import re

_QUOTED_OR_COMMENT = re.compile(
    r"""((?:^[ \t-]*|[\[{,:]|[&!]\S*\s)[ \t]*)(?:"((?:[^"\\]|\\[\s\S])*)"|'((?:[^'\n]|'')*)')|(?:^|[ \t])#.*""",
    re.MULTILINE,
)
_ESCAPE = re.compile(r"((?:\\u[\da-fA-F]{4})+)|\\(?:(x[\da-fA-F]{2}|U000[\da-fA-F]{5})|\n\s*|(.))")
_PREAMBLE = r"\s*(?:[&!]\S*\s+)*(?:[>|][-+]?\s+)?"
"""What may stand between a key and its value: an anchor, a tag, the sign of a block."""
_BEFORE_PROFILE = r'(?:^|[\s{\[,])"?(?i:profile|extends)"?\s*:|&\S+\s'
_BEFORE_FOOTAGE = r'(?:^|[\s{\[,])"?(?i:files?|folder)"?\s*:|&\S+\s|:\s*\[(?:[^\]]*,)?|^[ \t]*-\s'
_REFERENCES = [
    re.compile(
        r'(?im)(?:^|[\s{\[,])"?(file|profile|extends)"?\s*:' + _PREAMBLE + r'(?:"([^"\n]*)"|([^\s"{\[]' + rest + "))"
    )
    for rest in (r"[^\n,\]}]*", ".*")
]
"""Between braces, a plain value ends at a comma. Elsewhere it runs to the end of its line."""
_ANCHOR = re.compile(r'&(\S+)\s+("[^"\n]*"|[^\n,\]}]*)')
_ALIAS = re.compile(r"\*([^\s,\]}]+)")
_PROFILE_PATH = re.compile(r"[\\/]|\.(ya?ml|json)$", re.IGNORECASE)
_ODD_BLANKS = str.maketrans("\u00a0\u2007\u202f", "   ", "\ufeff\u200b")


class NamedPaths:
    def __init__(self, text: bytes) -> None:
        clean = re.sub(r"\r\n?", "\n", _decode(text).translate(_ODD_BLANKS))
        self._text = _QUOTED_OR_COMMENT.sub(_plainly, clean)
        """With no comments and no escapes, and with double quotes only."""

    def has(self, path: str, footage: bool) -> bool:
        """Whether `path` is a whole value where a path can be.

        That is under a key that takes one, behind an anchor, or for footage in a list. This is all that keeps a server
        from asking for any file of ours.
        """
        value = r"\s+".join(map(re.escape, re.split(" +", path)))
        before = _BEFORE_FOOTAGE if footage else _BEFORE_PROFILE
        whole = rf'(?m)(?:{before}){_PREAMBLE}(?:"{value}"|{value}\s*(?:$|[,\]}}]))'
        return path != "" and re.search(whole, self._text) is not None

    def guess(self) -> list[tuple[str, bool]]:
        """The values of `file`, `profile` and `extends`, for a server that cannot say which files it needs.

        Each comes with whether it is footage.
        """
        anchors: dict[str, str] = dict(_ANCHOR.findall(self._text))
        text = _ALIAS.sub(lambda alias: anchors.get(alias[1], alias[0]), self._text)
        found = [
            (quoted or bare.strip(), key.lower() == "file")
            for reference in _REFERENCES
            for key, quoted, bare in reference.findall(text)
        ]
        return [
            (path, footage)
            for path, footage in found
            if (footage or _PROFILE_PATH.search(path)) and self.has(path, footage)
        ]


def _decode(text: bytes) -> str:
    """As the server does: UTF-16 with or without a BOM, else UTF-8, else Latin-1."""
    if text[:2] == b"\xff\xfe" or text[1:2] == b"\0":
        return text.decode("utf-16-le", "replace")
    if text[:2] == b"\xfe\xff" or text[:1] == b"\0":
        return text.decode("utf-16-be", "replace")
    try:
        return text.decode()
    except UnicodeDecodeError:
        return text.decode("latin-1")


def _plainly(match: re.Match[str]) -> str:
    before, double, single = match.groups()
    if before is None:
        return ""
    value = single.replace("''", "'") if double is None else _ESCAPE.sub(_unescape, double)
    return f'{before}"{value}"'


def _unescape(match: re.Match[str]) -> str:
    units, point, other = match.groups("")
    if units:
        return str(json.loads(f'"{units}"'))
    if point:
        return chr(int(point[1:], 16))
    return "\t" if other == "t" else other
