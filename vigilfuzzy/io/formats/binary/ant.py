"""Read ANT Neuro's .cnt, which shares only its ending with Neuroscan's."""

from vigilfuzzy.io.formats.base import Format
from vigilfuzzy.io.formats.native import read_native

_MAGIC = (b"RIFF", b"RF64")

FORMAT = Format(
    lambda file: file.head.startswith(_MAGIC) and b"CNT " in file.head[:16], lambda file: read_native(file.path, "ant")
)
