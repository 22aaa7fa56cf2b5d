"""Read GDF, as OpenViBE and BioSig write it."""

from vigilfuzzy.io.formats.base import Format
from vigilfuzzy.io.formats.native import read_native

_MAGIC = (b"GDF 1", b"GDF 2")

FORMAT = Format(lambda file: file.head.startswith(_MAGIC), lambda file: read_native(file.path, "gdf"))
