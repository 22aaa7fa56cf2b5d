"""Read a JSON file of our own."""

import json
from collections.abc import Callable
from typing import Any, TypeVar

from vigilfuzzy.errors import FileError, naming
from vigilfuzzy.files.decoding import PathLike, read_bytes, read_text

Kind = TypeVar("Kind")

_LIMIT_MB = 1000
_HEAD_BYTES = 4096
# White space and byte-order marks, in any encoding.
_BEFORE_JSON = b" \t\r\n\0\xef\xbb\xbf\xfe\xff"


def read_document(path: PathLike, build: Callable[[Any], Kind], what: str, mend: str) -> Kind:
    """Build something from a file's JSON. Whatever is amiss in it becomes one error, which ends with the mend."""
    if not read_bytes(path, limit_mb=_LIMIT_MB, head=_HEAD_BYTES).lstrip(_BEFORE_JSON).startswith((b"{", b"[")):
        raise FileError(f"{path} is not a {what}; {mend}")
    text = read_text(path, limit_mb=_LIMIT_MB)
    with naming(path):
        try:
            return build(json.loads(text))
        except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
            raise FileError(f"it is not a whole {what} ({_cause(error)}); {mend}") from error


def _cause(error: Exception) -> str:
    if isinstance(error, json.JSONDecodeError):
        return f"it breaks off or is damaged on line {error.lineno}"
    if isinstance(error, KeyError):
        return f"it lacks {error}"
    return str(error) if isinstance(error, ValueError) else "an entry is of the wrong kind"
