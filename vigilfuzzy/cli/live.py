"""The commands for live use: clock, monitor and replay."""

import math
import secrets
import sys
from collections.abc import Iterator
from contextlib import closing, suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from vigilfuzzy.cli import arguments as arg
from vigilfuzzy.cli.terminal import say

if TYPE_CHECKING:
    from vigilfuzzy.fuzzy.rulebase import RuleBase
    from vigilfuzzy.live.monitor.monitor import Update

Network = Annotated[
    bool, Option("--network", help="Use LSL across the network, not only on this machine. LSL has no authentication.")
]


def clock(
    participant: Annotated[
        str, Argument(help="The participant's code, used in the names of the log files.")
    ] = "participant",
    folder: Annotated[Path, Option(help="The folder for the log files.")] = Path(),
    minutes: Annotated[
        list[float] | None,
        Option(help="The length of a phase in minutes. Repeat the option for each phase. By default 20 and 10."),
    ] = None,
    rest_min: Annotated[float, Option(help="The rest between phases, in minutes.")] = 5,
    practice_s: Annotated[float, Option(help="The length of the practice in seconds; 0 for none.")] = 30,
    tick_s: Annotated[float, Option(help="The time between steps of the pointer, in seconds.")] = 1.0,
    jump_probability: Annotated[float, Option(help="The probability of a double jump.")] = 0.4,
    positions: Annotated[int, Option(help="The number of positions on the dial.")] = 60,
    seed: Annotated[
        int | None, Option(help="The random seed for the order of the jumps. By default a new one each time.")
    ] = None,
    windowed: Annotated[bool, Option("--windowed", help="Use a window, not the whole screen.")] = False,
    network: Network = False,
) -> None:
    """Present the Mackworth Clock Test, with LSL markers and a log."""
    from vigilfuzzy.live.clock import Plan, present_clock

    plan = Plan(
        phases_s=tuple(60 * length for length in minutes) if minutes else Plan.phases_s,
        rest_s=60 * rest_min,
        practice_s=practice_s,
        tick_s=tick_s,
        jump_probability=jump_probability,
        positions=positions,
        seed=secrets.randbelow(10**6) if seed is None else seed,
    )
    say("\n".join(present_clock(plan, participant, folder, fullscreen=not windowed, network=network)))


def monitor(
    target: arg.Target = None,
    nontarget: arg.Nontarget = None,
    rules: arg.Rules = "samima2018",
    calibration: arg.Calibration = None,
    stream: Annotated[str | None, Option(help="The EEG stream's name or source_id, if there are several.")] = None,
    marker_stream: Annotated[
        str | None, Option(help="The marker stream's name or source_id. By default all marker streams.")
    ] = None,
    update_s: Annotated[float, Option(help="Seconds between scores.")] = 5,
    false_alarms_per_hour: Annotated[
        float,
        Option(
            help="The accepted rate of false alarms, which sets the alert threshold under the personal and drowsiness "
            "rules."
        ),
    ] = 0.5,
    alert_below: Annotated[
        float | None,
        Option(help="Use a fixed threshold instead: alert when the window's score stays below this. By default 5."),
    ] = None,
    alert_after_s: Annotated[
        float | None, Option(help="How long the score must stay below that threshold. By default 30 s.")
    ] = None,
    publish: Annotated[
        bool, Option("--publish", help="Send the score, its confidence interval and the alerts as LSL streams.")
    ] = False,
    record: Annotated[
        Path | None, Option(help="Record to a new .csv file, which the command estimate can read.")
    ] = None,
    as_json: Annotated[bool, Option("--json", help="Print a line of JSON for each update.")] = False,
    wait_s: Annotated[float, Option(help="How long to look for an EEG stream at the start.")] = 30,
    duration_s: Annotated[float | None, Option(help="Stop after this many seconds.")] = None,
    network: Network = False,
    window_s: arg.WindowS = 120,
    erp_channels: arg.ErpChannels = None,
    blink_channel: arg.BlinkChannel = None,
    marker_delay_ms: arg.MarkerDelayMs = 0,
    indicators: arg.Indicators = None,
    changes: arg.Changes = None,
    units: arg.Units = None,
    channels: arg.Channels = None,
) -> None:
    """Score an LSL stream in real time. A research tool, not a certified safety device."""
    options = arg.library_options({**locals(), "units": None, "channels": None})
    from vigilfuzzy.fuzzy.loading import load_rules
    from vigilfuzzy.live import lsl
    from vigilfuzzy.live.inlets import Choice
    from vigilfuzzy.live.monitor.monitor import Monitor
    from vigilfuzzy.live.publish import Publisher
    from vigilfuzzy.live.receive import Streams, watch

    options |= {"update_s": update_s, "record": record, "alert_below": alert_below, "alert_after_s": alert_after_s}
    options["rules"] = rules_in_use = load_rules(rules)
    make = partial(Monitor, false_alarms_per_hour=false_alarms_per_hour, **options)
    pylsl, where = lsl.load(network=network), lsl.own_configuration().reach(network=network)
    streams = Streams(pylsl, Choice(stream, marker_stream), network=network, where=where, tell=partial(say, aside=True))
    say("Looking for an EEG stream. Ctrl-C stops.", aside=True)
    updates = watch(
        streams, make, wait_s=wait_s, duration_s=duration_s or math.inf, units=units, channels=channels or None
    )
    with suppress(KeyboardInterrupt), closing(updates):
        _print(map(Publisher(pylsl).send, updates) if publish else updates, rules_in_use, as_json)


def _print(updates: Iterator["Update"], rules: "RuleBase", as_json: bool) -> None:
    from rich.live import Live

    from vigilfuzzy.live.monitor.dashboard import Dashboard, json_line, text_line

    if as_json or not sys.stdout.isatty():
        for update in updates:
            if update.note:
                say(update.note, aside=True)
            say(json_line(update) if as_json else text_line(update, rules))
        return
    dashboard, alerts = Dashboard(rules), set[str]()
    with Live(auto_refresh=False) as live:
        for update in updates:
            if update.note:
                live.console.print(update.note, markup=False, highlight=False)
            live.update(dashboard.panel(update), refresh=True)
            if set(update.alerts) - alerts:
                live.console.bell()
            alerts = set(update.alerts)


def replay(
    path: Annotated[Path, Argument(help="A recording.")],
    speed: Annotated[float, Option(help="The playback speed; 1 is real time.")] = 1,
    name: Annotated[str, Option(help="The stream's name.")] = "vigilfuzzy-replay",
    wait: Annotated[bool, Option(help="Start only when a program is listening.")] = True,
    network: Network = False,
    sfreq: arg.Sfreq = None,
    units: arg.Units = None,
    channels: arg.Channels = None,
) -> None:
    """Stream a recording and its markers over LSL, to try the monitor without a headset."""
    from vigilfuzzy.io.recordings.recording import open_recording
    from vigilfuzzy.live.replay import replay as stream

    recording = open_recording(path, sfreq, units, channels or None)
    with suppress(KeyboardInterrupt):
        stream(recording, speed=speed, name=name, network=network, wait=wait, tell=partial(say, aside=True))
