"""Read FIF, MNE's own format."""

from vigilfuzzy.io.formats.base import Format
from vigilfuzzy.io.formats.native import read_native

_MAGIC = b"\0\0\0\x64\0\0\0\x1f"

FORMAT = Format(lambda file: file.head.startswith(_MAGIC), lambda file: read_native(file.path, "fif"))
