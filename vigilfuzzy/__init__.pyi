# The public names. `lazy_loader` reads this file too, so a name is added here and nowhere else.
from .alarms.nap import NapAlarm as NapAlarm
from .alarms.nap import fit_nap_clusters as fit_nap_clusters
from .alarms.nap import nap_alarm as nap_alarm
from .alarms.recovery import NapClusters as NapClusters
from .alarms.wrist import WristAlarm as WristAlarm
from .alarms.wrist import wrist_alarms as wrist_alarms
from .core.settings import Settings as Settings
from .errors import FileError as FileError
from .errors import InputError as InputError
from .errors import MissingExtraError as MissingExtraError
from .errors import RuleError as RuleError
from .errors import VigilfuzzyError as VigilfuzzyError
from .errors import VigilfuzzyWarning as VigilfuzzyWarning
from .fuzzy.loading import load_rules as load_rules
from .fuzzy.rulebase import RuleBase as RuleBase
from .io.events.alignment import align_trials as align_trials
from .io.logs.trials import read_trials as read_trials
from .io.recordings.recording import read_recording as read_recording
from .live.monitor.monitor import Monitor as Monitor
from .measures.blinks.detect import detect_blinks as detect_blinks
from .measures.heart.beats import detect_heartbeats as detect_heartbeats
from .measures.heart.mixed import separate_blinks_and_beats as separate_blinks_and_beats
from .measures.rhythms.spindles import detect_spindles as detect_spindles
from .pipeline.classify import classify_wakefulness as classify_wakefulness
from .pipeline.estimate import estimate_vigilance as estimate_vigilance
from .report.write import write_report as write_report
from .result.result import VigilanceResult as VigilanceResult
from .result.result import load_result as load_result
from .simulate.recording import simulate_recording as simulate_recording
from .study.run import estimate_study as estimate_study
from .validation.behaviour import score_trials as score_trials
from .validation.questionnaires import global_affect as global_affect
from .validation.questionnaires import global_vigor as global_vigor
from .validation.questionnaires import nasa_tlx as nasa_tlx
from .validation.validate import validate as validate

__version__: str
