"""Recorded signals: raw I/Q, WAV, SigMF and KrakenSDR frames in; raw complex64 and SigMF out."""

from .raw import SAMPLE_FORMATS
from .recording import Recording, Samples, open_recording, open_storage
from .writer import iq_files, iq_writer

__all__ = ["SAMPLE_FORMATS", "Recording", "Samples", "iq_files", "iq_writer", "open_recording", "open_storage"]
