"""What a finished heat shows: its review, suspect readings, drift alarms and guaranteed checks."""

from bof.diagnosis.alarms import Alarm, Clearance
from bof.diagnosis.causes import CAUSES
from bof.diagnosis.guarantees import HeatCheck, check_heat, temperature_range
from bof.diagnosis.layout import FLAGS, REMARKS, TEXTS, ReviewLayout, remarks_of, texts_of
from bof.diagnosis.levels import CHANNELS, MAIN
from bof.diagnosis.review import Review
from bof.diagnosis.steering import Steering
from bof.diagnosis.suspects import SuspectReading

__all__ = [
    "CAUSES",
    "CHANNELS",
    "FLAGS",
    "MAIN",
    "REMARKS",
    "TEXTS",
    "Alarm",
    "Clearance",
    "HeatCheck",
    "Review",
    "ReviewLayout",
    "Steering",
    "SuspectReading",
    "check_heat",
    "remarks_of",
    "temperature_range",
    "texts_of",
]
