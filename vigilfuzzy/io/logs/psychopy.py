"""Find the columns of a PsychoPy log, in which `corrAns` holds the key that each trial asks for."""

from collections.abc import Mapping
from itertools import compress

from vigilfuzzy.core.arrays import Bools
from vigilfuzzy.errors import FileError, listing
from vigilfuzzy.files.table import Table, key
from vigilfuzzy.io.logs.columns import ANSWER_COLUMNS, covers, keys_in
from vigilfuzzy.io.raw.markers import marker_key


def default_columns(table: Table, given: Mapping[str, list[str]]) -> dict[str, list[str]]:
    """Return the columns that were not given: the answer asked for, and those of each keyboard that is scored."""
    answer = table.require(*ANSWER_COLUMNS)
    scored = [name[: -len(".corr")] for name in table.names if name.lower().endswith(".corr")]
    fields = {"onset_s": "started", "responded": "keys", "rt_s": "rt"} if scored else {}
    columns = {role: [f"{keyboard}.{field}" for keyboard in scored] for role, field in fields.items()}
    name, _, chosen = given.get("target", [""])[0].partition("=")
    if scored and key(name) == key(answer) and marker_key(chosen) in filter(None, keys_in(table, answer)):
        # Where the other trials have a key of their own, only the targets' key says "target".
        columns["responded"] = [f"{keyboard}.keys={chosen}" for keyboard in scored]
    if given.keys() & {"rt_s", "rt_ms"}:
        columns.pop("responded", None)  # The user's times may be another keyboard's.
    return {role: names for role, names in (columns | {"target": [answer]}).items() if not covers(given, role)}


def refuse_choices(table: Table, column: str, is_trial: Bools) -> None:
    """Refuse a task in which each trial asks for one of several keys, since any of them could be the target."""
    answers = list(compress(keys_in(table, column), is_trial))
    if all(answers) and len(keys := sorted(set(answers))) > 1:
        raise FileError(
            f"every trial asks for a key ({listing(keys)}), so the targets are not known. "
            f"Map the column, as in target: '{column}={keys[0]}'."
        )
