"""The result of `calibrate`."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from vigilfuzzy.display.wording import Text
from vigilfuzzy.files.decoding import PathLike, read_document
from vigilfuzzy.files.writing import ending_of, json_text, write_text
from vigilfuzzy.result.calibration import storage, words
from vigilfuzzy.result.calibration.record import Record

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Calibration(Record):
    """One person's response to targets, blinking and rhythms while alert. Get one from `calibrate`.

    Attributes
    ----------
    has_response : bool
        Whether a response stands cross-validation. Without one, the personal rules give no score.
    z : float
        The cross-validated response in standard errors.
    channels, sources : tuple of str
        The channels and the files that it was learnt from.
    target, nontarget : str
        The markers that were compared.
    baseline
        What was learnt. `.usual` holds the blinking and the band powers; the rest is internal.
    """

    def summary(self) -> str:
        """Return what was learnt, how small a drop a window would show, and what to do if that is too little."""
        return Text("\n".join(words.lines(self)))

    def plot(self) -> "Figure":
        """Draw the difference wave, the channels that carry it, and the smallest drop that a window would show."""
        from vigilfuzzy.result.calibration.plot import plot_calibration

        return plot_calibration(self)

    def save(self, path: PathLike) -> None:
        """Write it to a .json file for `load_calibration`."""
        ending_of(path, (".json",))
        write_text(path, json_text(storage.to_document(self), indent=None))

    def __repr__(self) -> str:
        return self.summary()


def load_calibration(path: PathLike) -> Calibration:
    """Load a calibration that `Calibration.save` wrote, in this release or an earlier one."""
    mend = "make one with: vigilfuzzy calibrate FILE -o NAME.json"
    return read_document(path, lambda document: Calibration(**storage.from_document(document)), "calibration", mend)
