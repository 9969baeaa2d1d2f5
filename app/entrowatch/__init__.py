"""Streaming change-point detection for metrics."""

from entrowatch.detection.entropy.window import normalized_entropy
from entrowatch.detection.events import Event
from entrowatch.detection.library import Detector, detect
from entrowatch.detection.settings import Settings

__version__ = "0.1.0"
__all__ = ["Detector", "Event", "Settings", "__version__", "detect", "normalized_entropy"]
