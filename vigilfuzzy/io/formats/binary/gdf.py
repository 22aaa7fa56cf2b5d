"""Read GDF, as OpenViBE and BioSig write it."""

import mne

from vigilfuzzy.io.formats.base import File, Format
from vigilfuzzy.io.formats.native import read_native
from vigilfuzzy.io.raw.filters import declare_filters, frequencies_hz, passband, set_cutoffs

_MAGIC = (b"GDF 1", b"GDF 2")


def _read(file: File) -> mne.io.BaseRaw:
    raw = read_native(file.path, "gdf")
    # MNE reports the strongest filter of any channel, which may be another sensor's, but it keeps each channel's.
    header = raw._raw_extras[0]
    highpasses, lowpasses = header.get("highpass", ()), header.get("lowpass", ())
    if len(highpasses) == len(lowpasses) == len(raw.ch_names):
        passbands = map(passband, map(_as_hz, highpasses), map(_as_hz, lowpasses))
        set_cutoffs(raw, 0.0, raw.info["sfreq"] / 2)
        declare_filters(raw, dict(zip(raw.ch_names, passbands, strict=True)))
    return raw


def _as_hz(cutoff: object) -> float:
    return max(frequencies_hz(str(cutoff)), default=0.0)


FORMAT = Format(lambda file: file.head.startswith(_MAGIC), _read)
