"""The commands for the two alarms."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from vigilfuzzy.cli import arguments as arg
from vigilfuzzy.cli.terminal import Format, say, show, write
from vigilfuzzy.display.wording import clock_time, counted
from vigilfuzzy.errors import InputError


def wrist_alarm(
    path: Annotated[Path, Argument(help="An AWD, Actiware or ActiLife file, or a table of counts or x, y, z.")],
    delay_min: Annotated[float, Option(help="The minutes without movement after which the alarm sounds.")] = 5,
    as_trialled: Annotated[
        bool, Option("--as-trialled", help="Reset the timer at any movement, as the trial's device did.")
    ] = False,
    long_still_s: Annotated[float, Option(help="Ignore a brief movement between still periods of this length.")] = 120,
    nap: Annotated[list[str] | None, Option(help="A planned nap in minutes, such as 60-100. Repeatable.")] = None,
    threshold: Annotated[float, Option(help="A count above this value is movement.")] = 0,
    epoch_s: Annotated[float | None, Option(help="The epoch length, if the file does not give it.")] = None,
    sfreq: arg.Sfreq = None,
    how: arg.How = Format.TABLE,
) -> None:
    """List the times at which the wrist alarm would have sounded."""
    import pandas as pd

    from vigilfuzzy import wrist_alarms

    options = {"delay_s": 60 * delay_min, "long_still_s": long_still_s, "threshold": threshold}
    options |= {"ignore_movement_s": 0} if as_trialled else {}
    times_s = wrist_alarms(path, epoch_s, sfreq=sfreq, naps=[_nap_s(words) for words in nap or ()], **options)
    lines = [
        counted(len(times_s), "alarm") + ", by time from the start:" * bool(len(times_s)),
        *map(clock_time, times_s),
    ]
    show(pd.DataFrame({"alarm_s": times_s}), how, lambda: "\n".join(lines))


def _nap_s(words: str) -> tuple[float, float]:
    try:
        start_min, end_min = map(float, words.split("-"))
    except ValueError:
        raise InputError(f"--nap got {words!r}; write the start and the end in minutes, such as 60-100.") from None
    return 60 * start_min, 60 * end_min


def nap_alarm(
    paths: Annotated[list[Path], Argument(help="An ECG, RR table, Polar .hrm or E4 IBI.csv. --fit takes several.")],
    clusters: Annotated[
        Path | None, Option(help="Use these cluster centres from --fit instead of the defaults.")
    ] = None,
    fit: Annotated[
        Path | None, Option(help="Fit cluster centres to the naps, and save them in this .json file.")
    ] = None,
    sleep_min: Annotated[float, Option(help="The minutes from the first good recovery to the alarm.")] = 20,
    give_up_min: Annotated[float, Option(help="The alarm time in minutes if recovery is never good.")] = 45,
    ecg_channel: Annotated[str | None, Option(help="The ECG channel to use. The default is the first one.")] = None,
    sfreq: arg.Sfreq = None,
    channels: arg.Channels = None,
    how: arg.How = Format.TABLE,
    force: arg.Force = False,
) -> None:
    """Print the time at which the nap alarm would have sounded."""
    import pandas as pd

    import vigilfuzzy as vf
    from vigilfuzzy.files.guard import check_target
    from vigilfuzzy.io.recordings.discovery import belongings

    if fit:
        check_target(fit, paths, belongings(paths), force=force)
        write(fit, vf.fit_nap_clusters(paths, ecg_channel=ecg_channel, sfreq=sfreq, channels=channels or None).save)
        return
    if len(paths) > 1:
        raise InputError("Give one nap, or pass --fit to fit the cluster centres to several naps.")
    nap = vf.nap_alarm(
        paths[0],
        ecg_channel=ecg_channel,
        sfreq=sfreq,
        channels=channels or None,
        clusters=clusters,
        sleep_s=60 * sleep_min,
        give_up_s=60 * give_up_min,
    )
    if clusters is None:
        say(
            "The cluster centres are provisional. They come from patients' nights, in which the method did not "
            "discriminate sleep from waking. You can fit your own with --fit.",
            aside=True,
        )
    show(pd.DataFrame([{name: getattr(nap, name) for name in ("alarm_s", "due_s", "first_good_s")}]), how, nap.summary)
