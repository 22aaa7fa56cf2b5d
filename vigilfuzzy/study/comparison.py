"""Draw conclusions from a study's table of windows: the conditions compared, and the slopes over time on task."""

import re
from dataclasses import asdict, replace
from itertools import compress
from pathlib import Path

import numpy as np
import pandas as pd

from vigilfuzzy.batch.manifest import FACTORS, LABELS, as_label
from vigilfuzzy.batch.reference import ABSENT, FITTED, GIVEN, OWN, SHARED, is_own, kind_of, source_of
from vigilfuzzy.display.sections import Block
from vigilfuzzy.display.wording import MISSING, counted, number
from vigilfuzzy.errors import InputError, collecting_warnings, listing, suggest, warn
from vigilfuzzy.fuzzy.rulebase import RuleBase, score_text
from vigilfuzzy.indicators import INDICATORS
from vigilfuzzy.result.scores import is_relative
from vigilfuzzy.result.summary import CLEARLY_LARGER_PCT
from vigilfuzzy.validation import statistics as st

# The status of a recording that could not be scored at all.
FAILED = "error"

# Slopes are given for this time on task, over which a change is large enough to read.
_PER_MIN = 10
# A reference is scored against itself, and the score is capped there, so noise alone lowers the other conditions.
# In points of the score, or per 10 min. It lies above every bias that `python -m benchmarks.studies` measures.
_BIAS_MARGIN = 1.0
# A measure's name ends in its unit or starts with n_. Such a column owes nothing to a baseline, unless it is relative.
_MEASURE = re.compile(r"n_.+|.+_(uv|ms|s|pct|per_min|p|count)")
# More lines of reasons than this would hide the commonest.
_MOST_REASONS = 8
_COLUMNS = ["comparison", "value", "ci_low", "ci_high", "t", "df", "p", "effect_size", "n"]


def compare(table: pd.DataFrame, column: str = "vigilance") -> pd.DataFrame:
    """Test the differences between a study's conditions, and the slopes over time on task.

    Each participant gives one value to each test: the mean of their windows in a condition, or their slope. The
    differences get a paired t-test, or Welch's test if nobody is in both conditions. A last window shorter than half
    the full length is excluded. The p values are not corrected for multiple comparisons.

    Parameters
    ----------
    table : DataFrame
        From `estimate_study`, or its CSV read again, or some of its rows. The column that holds the reference is
        compared, or else the first of `condition`, `block`, `task`, `session` and `group` that varies. Each of its
        values is compared with the reference, or against the first.
    column : str
        The measure to compare.

    Returns
    -------
    DataFrame
        The differences and then the slopes: `comparison`, `value`, its 95% CI `ci_low` to `ci_high`, `t`, `df`, the
        two-sided `p`, `effect_size` (Cohen's dz, or d for independent groups) and `n`, the number of participants.
        Where a number is missing, `.attrs["notes"]` gives the reason under the comparison's name.

    Raises
    ------
    InputError
        If the measure needs an alert baseline, and the conditions were not scored against the same one.
    """
    _check_table(table, column)
    if refusal := why_incomparable(table, column):
        raise InputError(refusal)
    is_unknown = "response_pct" in table and "baseline" not in table and "indicator_baseline" not in table
    if is_unknown and _needs_baseline(column) and factor_of(table):
        warn(
            "The table has no column 'baseline'. If each recording was its own alert baseline, the differences are "
            "not meaningful."
        )
    windows = by_person(table, column)
    if people := _calibrated_apart(_with_baseline(windows, column), column):
        warn(
            f"The {factor_of(table)}s of {listing(people)} were scored against different calibrations. The difference "
            "is valid only if the participant was equally alert in each calibration; an effect that was already "
            "present in a calibration is removed."
        )
    differences, slopes = _differences(windows), _slopes(windows)
    found = [*differences, *slopes]
    names = {"description": "comparison", "low": "ci_low", "high": "ci_high"}
    result = pd.DataFrame(map(asdict, found)).rename(columns=names).reindex(columns=_COLUMNS)
    result.attrs["notes"] = {each.description: each.note for each in found if each.note}
    for caution in _cautions(windows, differences, slopes) if column == "vigilance" else ():
        warn(caution)
    return result


def _check_table(table: pd.DataFrame, column: str) -> None:
    if not isinstance(table, pd.DataFrame):
        raise InputError(f"table is a {type(table).__name__}; give the DataFrame of estimate_study or pandas.read_csv.")
    if column not in table:
        raise InputError(f"The table has no column {column!r}; {suggest(column, list(map(str, table.columns)))}.")
    if pd.to_numeric(table[column], errors="coerce").count() < table[column].count():
        raise InputError(f"The column {column!r} contains text; name a column of numbers.")
    if table.empty or not {"participant", "recording"} & set(table.columns):
        raise InputError("The table needs rows, and the column participant or recording; take it from estimate_study.")


def why_incomparable(table: pd.DataFrame, column: str = "vigilance") -> str | None:
    """Say why the baselines do not allow the conditions to be compared, if they do not."""
    table = _with_baseline(table, column)
    if "baseline" not in table or not _needs_baseline(column) or not (factor := factor_of(table)):
        return None
    windows = by_person(table, column)
    kinds = windows["baseline"].map(kind_of)
    first, *others = cases_of(windows)
    opening, instead = f"The {factor}s cannot be compared", "give a calibration column, or use the passive rules"
    if (kinds == ABSENT).any():
        people = listing(windows.loc[kinds == ABSENT, "person"].unique())
        return (
            f"{opening}: the reference of {people} is missing or failed. Add or repair it, give a calibration, or "
            "remove their rows from the manifest or the table."
        )
    self_scored = _is_self_scored(windows)
    for case in others:
        if not _is_paired(windows, first, case) and (self_scored & windows["case"].isin([first, case])).any():
            if "participant" not in table or table["participant"].isna().all():
                return (
                    f"{opening}: the recordings name no participant, so each was its own alert baseline, which "
                    f"removes any difference. Add the column participant to the manifest, {instead}."
                )
            return (
                f"{opening}: they contain different participants, and each was their own alert baseline, which "
                f"removes any difference. Record a separate alert session for everyone and {instead}."
            )
    scored = windows[windows["value"].notna()]
    is_compared = scored.groupby("person")["case"].transform("nunique") > 1
    own = is_own(scored["baseline"], scored["person"], scored["case"]) & (kinds[scored.index] == FITTED) & is_compared
    if own.any():
        return (
            f"{opening}: the {factor}s of {listing(scored.loc[own, 'person'].unique())} were scored against "
            "calibrations fitted to themselves, so each was its own alert baseline, which removes any difference. "
            "Name the calibration of a participant's alert recording in all their rows, or give none and name a "
            "reference."
        )
    sources = scored["baseline"].mask(kinds.isin([GIVEN, FITTED]), GIVEN).mask(kinds == OWN, scored["file"])
    if (mixed := sources.groupby(scored["person"]).nunique() > 1).any():
        return (
            f"{opening}: the recordings of {listing(mixed.index[mixed])} were scored against different alert "
            "baselines. Score them in one study with a reference that varies within participants, and give a "
            "calibration for all of a participant's rows or for none."
        )
    return None


def _with_baseline(table: pd.DataFrame, column: str) -> pd.DataFrame:
    """Return the table with the baseline of this measure, if it has one, in the column `baseline`."""
    is_indicators = is_relative(column) and "baseline" not in table
    return table.rename(columns={"indicator_baseline": "baseline"}) if is_indicators else table


def _calibrated_apart(windows: pd.DataFrame, column: str) -> list[str]:
    """Name the participants whose cases do not all have the same calibrations."""
    if "baseline" not in windows or not _needs_baseline(column):
        return []
    scored = windows[windows["value"].notna()]
    sources = scored["baseline"].map(source_of).groupby([scored["person"], scored["case"]]).agg(frozenset)
    return [str(person) for person, own in sources.groupby(level=0) if len(set(own)) > 1]


def _needs_baseline(column: str) -> bool:
    measured = _MEASURE.fullmatch(column) or any(column in each.columns for each in INDICATORS.values())
    return is_relative(column) or not measured


def _is_reference(table: pd.DataFrame) -> "pd.Series[bool]":
    return table.reindex(columns=["is_reference"])["is_reference"].isin([True, "True", "TRUE"])


def _is_self_scored(windows: pd.DataFrame) -> "pd.Series[bool]":
    """Mark the rows of the recordings, or blocks, that hold their own calibration period."""
    kinds = windows["baseline"].map(kind_of)
    return kinds.isin([OWN, FITTED]) | ((kinds == SHARED) & _is_reference(windows))


def _cautions(windows: pd.DataFrame, differences: list[st.Statistic], slopes: list[st.Statistic]) -> list[str]:
    """Name the changes in the score that its cap at the baseline may have made, or hidden."""
    cases = set(windows.loc[_is_self_scored(windows), "case"]) if "baseline" in windows else set()
    if not cases:
        return []
    made = [
        f"The result '{each.description}' may be an artefact, as its CI does not lie below {-_BIAS_MARGIN:g}. The "
        "calibration period is scored against itself and the score is capped at 10, so noise alone lowers all other "
        "windows. Compare the uncapped column response_pct, or calibrate on a separate recording."
        for each in [*differences, *compress(slopes, (case in cases for case in cases_of(windows)))]
        if -_BIAS_MARGIN < each.high < 0
    ]
    sizes = _differences(windows.assign(value=windows["response_pct"])) if "response_pct" in windows else []
    hidden = [
        f"The score cannot show the difference '{each.description}': the target ERP is {each.value:.0f}% larger than "
        "in the reference, where the score is capped. Name the most alert condition as the reference (--reference)."
        for each in sizes
        if each.value > CLEARLY_LARGER_PCT or each.low > 0
    ]
    return made + hidden


def factor_of(table: pd.DataFrame) -> str | None:
    """Return the column whose values are compared."""
    varying, marked = [name for name in FACTORS if name in table and table[name].nunique() > 1], _is_reference(table)
    of_reference = (name for name in varying if _is_one_level(table[name], marked))
    return next(of_reference, varying[0] if varying else None)


def _is_one_level(column: "pd.Series[str]", marked: "pd.Series[bool]") -> bool:
    """Tell whether the marked rows are exactly those with one of a column's values."""
    return column[marked].nunique() == 1 and not column[~marked].isin(column[marked].dropna()).any()


def by_person(table: pd.DataFrame, column: str = "vigilance") -> pd.DataFrame:
    """Return the windows that count, with the columns that the tests and the figures need.

    These are `file`, `person`, `case` (the factor's value), `course` (a number for each recording or block), `minutes`
    into that course, and `value`. A recording that failed keeps its row, since it still shows the study's design.
    """
    factor = factor_of(table)
    table = table.reset_index(drop=True)
    table = table[table["block"].notna() | (table.get("status") != FAILED)] if factor == "block" else table
    given = table.reindex(columns=["recording", "participant", "block", "start_s", "end_s"])
    files = given["recording"].map(str)
    names = files.map(lambda file: Path(file).name)
    unnamed = names if names.nunique() == files.nunique() else files
    windows = table.assign(
        file=files,
        person=_as_labels(given["participant"]).where(given["participant"].notna(), unnamed),
        case=_as_labels(table[factor]).where(table[factor].notna(), f"no {factor}") if factor else "",
        value=pd.to_numeric(table[column]).astype(float).replace([np.inf, -np.inf], np.nan),
    )
    parts = windows[["file", "person", "case"]].assign(block=given["block"].map(str), start_s=given["start_s"])
    # Blocks of one name can come several times in a recording, and each is a course of its own.
    parts = parts.sort_values(["file", "person", *["case"] * (factor != "block"), "start_s"]).drop(columns="start_s")
    windows["course"] = (parts != parts.shift()).any(axis=1).cumsum()
    began_s = given["start_s"].groupby(windows["course"]).transform("min")
    windows["minutes"] = ((given["start_s"] + given["end_s"]) / 2 - began_s) / 60
    return st.full_windows(windows, ["person", "case"], given["end_s"] - given["start_s"])


def _as_labels(column: "pd.Series[str]") -> "pd.Series[str]":
    return column.astype(object).map(as_label)


def cases_of(windows: pd.DataFrame) -> list[str]:
    """Return the factor's values, with the reference first."""
    return list(dict.fromkeys([*windows.loc[_is_reference(windows), "case"], *windows["case"]]))


def person_means(windows: pd.DataFrame) -> pd.DataFrame:
    """Return participants × cases: each participant's mean value."""
    means = windows.pivot_table("value", "person", "case", aggfunc="mean", dropna=False)
    return means.reindex(index=windows["person"].unique(), columns=cases_of(windows))


def _is_paired(windows: pd.DataFrame, first: str, case: str) -> bool:
    """Tell whether anyone took part in both cases, with a score or not."""
    people = [set(windows.loc[windows["case"] == each, "person"]) for each in (first, case)]
    return bool(people[0] & people[1])


def _differences(windows: pd.DataFrame) -> list[st.Statistic]:
    means, found = person_means(windows), []
    first, *others = means.columns
    for case in others:
        if _is_paired(windows, first, case):
            paired = st.one_sample(f"{case} minus {first}, paired", means[case] - means[first])
            found.append(paired if paired.n else replace(paired, note="no participant has a value in both"))
        else:
            found.append(st.welch(f"{case} minus {first}, independent groups", means[first], means[case]))
    return found


def _slopes(windows: pd.DataFrame) -> list[st.Statistic]:
    centred, found = st.centred_within(windows, "course", ["minutes", "value"]), []
    for case in cases_of(windows):
        own, words = centred[centred["case"] == case], f"Change per {_PER_MIN} min on task{f', {case}' * bool(case)}"
        found.append(st.slope(words, own["minutes"] / _PER_MIN, own["value"], own["person"]))
    return found


def conclusions(table: pd.DataFrame) -> list[Block]:
    """Return the table of `compare` as text and its cautions, or else the reason why there is none."""
    if refusal := why_no_score(table) or why_incomparable(table):
        return [refusal]
    with collecting_warnings() as cautions:
        return [comparison_text(compare(table)), *cautions]


def comparison_text(comparison: pd.DataFrame) -> pd.DataFrame:
    """Return the table of `compare` as text."""
    rows = [
        {
            "comparison": row["comparison"],
            "value": number(row["value"], 2),
            "95% CI": comparison.attrs["notes"].get(row["comparison"])
            or st.interval_text(row["ci_low"], row["ci_high"]),
            "t": number(row["t"], 2),
            "df": number(row["df"]).removesuffix(".0"),
            "p": "<0.001" if row["p"] < 0.001 else number(row["p"], 3),
            "effect size": number(row["effect_size"], 2),
            "n": row["n"],
        }
        for row in comparison.to_dict("records")
    ]
    return pd.DataFrame(rows)


def why_no_score(table: pd.DataFrame) -> str | None:
    """Give the reasons why a study has no score at all, the commonest first, if it has none."""
    if table["vigilance"].notna().any():
        return None
    counts = table.groupby(["status", "reason"], sort=False)["recording"].nunique().sort_values(ascending=False)
    lines = [
        f"  {counted(row['recording'], 'recording')} ({row['status']}): {row['reason'].rstrip('.')}."
        for row in counts.reset_index().to_dict("records")
    ]
    more = [f"  The column 'reason' gives {len(lines) - _MOST_REASONS} more."] * (len(lines) > _MOST_REASONS)
    return "\n".join(["No window of this study could be scored:", *lines[:_MOST_REASONS], *more])


def overview(table: pd.DataFrame, rules: RuleBase) -> pd.DataFrame:
    """Return a row of text for each recording. One that is named in `.attrs["no_level"]` gets the reason instead."""
    rows, scores = [], by_person(table).groupby("recording")["value"].mean()
    for name, windows in table.groupby("recording", sort=False):
        score, failed = float(scores.get(name, np.nan)), (windows["status"] == FAILED).any()
        labels = {label: windows[label].fillna(MISSING).iloc[0] for label in LABELS if label in windows}
        scored = FAILED if failed else f"{windows['vigilance'].count()}/{len(windows)}"
        why = table.attrs.get("no_level", {}).get(name)
        level = f"{MISSING} ({why})" if why else rules.level_of(score) or MISSING
        outcome = {"windows scored": scored, "vigilance": score_text(score, rules), "level": level}
        rows.append({"recording": name, **labels, **outcome})
    return pd.DataFrame(rows)
