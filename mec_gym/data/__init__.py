"""Readers for base-station sites, mobility traces and solar irradiance."""

from mec_gym.data.inspection import inspect_file
from mec_gym.data.readers import read_irradiance, read_sites, read_trace
from mec_gym.data.records import Irradiance, Sites, Trace

__all__ = ["Irradiance", "Sites", "Trace", "inspect_file", "read_irradiance", "read_sites", "read_trace"]
