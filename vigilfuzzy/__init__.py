"""A vigilance score from 0 to 10 from EEG, by fuzzy rules that you can read and edit.

`__init__.pyi` lists the public names. Each is imported when first used, so that the command starts quickly
and scoring a table of measures never loads MNE.
"""

import lazy_loader

__version__ = "0.3.0"

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
