"""Join the clock test to a real window and a real marker stream."""

import time
from contextlib import closing
from pathlib import Path

from vigilfuzzy.live import lsl
from vigilfuzzy.live.clock.screen import PygameScreen
from vigilfuzzy.live.clock.session import Plan, Session, check_participant

STREAM = "vigilfuzzy-clock"


def present_clock(plan: Plan, participant: str, folder: Path, *, fullscreen: bool, network: bool) -> list[str]:
    """Run the test, and return what to tell the experimenter."""
    check_participant(participant)
    pylsl = lsl.load(network=network)
    outlet = lsl.marker_outlet(pylsl, STREAM)
    with closing(PygameScreen(plan.positions, pylsl.local_clock, fullscreen=fullscreen)) as screen:
        session = Session(
            plan,
            participant,
            folder,
            screen,
            mark=lambda label, at: outlet.push_sample([label], at),
            unix_offset_s=time.time() - pylsl.local_clock(),
        )
        finished = session.run()
    outcome = "Finished" if finished else "Stopped early"
    return [f"{outcome}, with seed {plan.seed}.", *(f"Wrote {path}" for path in session.logs), session.timing()]
