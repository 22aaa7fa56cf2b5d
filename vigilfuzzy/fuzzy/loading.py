"""Find a rule file, bundled or the user's own, and load it."""

import os
import re
import tomllib
from functools import lru_cache
from pathlib import Path

from vigilfuzzy.core.names import fold
from vigilfuzzy.errors import FileError, InputError, RuleError, listing, suggest
from vigilfuzzy.files.decoding import PathLike, read_text
from vigilfuzzy.fuzzy.rulebase import RuleBase
from vigilfuzzy.fuzzy.syntax.parse import build_rule_base

LIMIT_MB = 1

_TITLE = re.compile(r"\A(?:[^=\[\n]*\n){1,3}(?=[^=]*=)")
_PACKAGE = Path(__file__).resolve().parents[1]
# A wheel carries the rule files inside the package. In a checkout they lie beside it.
_FOLDER = _PACKAGE / "rules" if (_PACKAGE / "rules").is_dir() else _PACKAGE.parent / "rules"


def bundled_rules() -> dict[str, Path]:
    """Return the rule files that come with the library, by name."""
    return {path.stem: path for path in sorted(_FOLDER.glob("*.toml"))}


def load_rules(name_or_path: PathLike | RuleBase = "samima2018") -> RuleBase:
    """Load and check a rule file.

    Parameters
    ----------
    name_or_path : str, path or RuleBase
        The name of a bundled rule base, or the path of a TOML file. A RuleBase is returned as it is.

    Raises
    ------
    VigilfuzzyError
        If the file cannot be read, or has faults. All its faults are listed, each with its place.
    """
    if isinstance(name_or_path, RuleBase):
        return name_or_path
    path = _locate(name_or_path)
    return parse_rules(read_text(path, limit_mb=LIMIT_MB), path.stem, str(path))


@lru_cache(maxsize=16)
def parse_rules(text: str, name: str, source: str) -> RuleBase:
    """Build a rule base from TOML. Errors start with `source`."""
    try:
        rules, faults = build_rule_base(tomllib.loads(_as_toml(text)), name, text)
    except (ValueError, RecursionError) as error:
        raise RuleError(f"{source} is not valid TOML: {error}. Mend the file at that place.") from error
    if rules is None:
        count = "1 fault" if len(faults) == 1 else f"{len(faults)} faults"
        raise RuleError("\n  ".join([f"{source} has {count}:", *faults]))
    return rules


def _as_toml(text: str) -> str:
    """Pass over a title, and mend the no-break spaces that text copied from a page often has."""
    return _TITLE.sub(lambda title: "\n" * title[0].count("\n"), text.replace("\xa0", " "))


def _locate(name_or_path: PathLike) -> Path:
    bundled = bundled_rules()
    if not isinstance(name_or_path, str | os.PathLike):
        raise InputError(f"rules is {name_or_path!r}; give a path or one of: {listing(bundled)}.")
    if isinstance(name_or_path, str) and fold(name_or_path) in bundled:
        return bundled[fold(name_or_path)]
    path = Path(name_or_path)
    if not os.path.exists(path) and len(path.parts) <= 1:  # noqa: PTH110 - Path.exists raises on a long name
        raise FileError(f"'{name_or_path}' is no file and no bundled rule base; {suggest(path.stem, list(bundled))}.")
    return path
