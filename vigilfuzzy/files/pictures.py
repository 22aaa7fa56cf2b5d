"""Write a figure to a file."""

import matplotlib.pyplot as plt
from matplotlib.figure import Figure

from vigilfuzzy.files.decoding import PathLike
from vigilfuzzy.files.writing import PICTURE_ENDINGS, ending_of, replacing


def save_figure(figure: Figure, path: PathLike) -> None:
    """Write a figure atomically, and close it."""
    try:
        ending_of(path, PICTURE_ENDINGS)
        with replacing(path) as scratch:
            figure.savefig(scratch, dpi=110)
    finally:
        plt.close(figure)
