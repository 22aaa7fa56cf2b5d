"""Load a recording from its file, or from the archive that holds it."""

import os
import tempfile
from pathlib import Path

import mne

from vigilfuzzy.errors import FileError, VigilfuzzyError, collecting_warnings, listing
from vigilfuzzy.files.archives import is_gzipped_binary, unpack, zipped_names
from vigilfuzzy.io.formats.known import load
from vigilfuzzy.io.formats.native import reading
from vigilfuzzy.io.recordings.discovery import recordings_in


def load_unpacked(path: Path, sfreq: float | None, leading: str = "eeg") -> tuple[mne.io.BaseRaw, str]:
    """Return a recording, and the unit that its values should be in. One from an archive is held in memory."""
    if zipped_names(path) is None and not is_gzipped_binary(path):
        return load(path, sfreq, leading)
    with tempfile.TemporaryDirectory() as folder:
        unpack(path, Path(folder))
        try:
            raw, unit = load(_only_recording(Path(folder)), sfreq, leading)
            with reading():
                return raw.load_data(verbose="error"), unit
        except VigilfuzzyError as error:
            error.args = (str(error).replace(folder + os.sep, ""),)
            raise


def _only_recording(folder: Path) -> Path:
    files = sorted(file for file in folder.rglob("*") if file.is_file())
    with collecting_warnings():
        found = files if len(files) == 1 else recordings_in(folder)
    if len(found) > 1:
        names = listing((file.name for file in found), 5)
        raise FileError(f"it holds {len(found)} recordings ({names}); unzip it, and give one of them or the folder.")
    if not found:
        raise FileError(f"it holds no recording, only: {listing((file.name for file in files), 5) or 'folders'}.")
    return found[0]
