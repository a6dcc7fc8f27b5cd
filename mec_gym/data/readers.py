"""The public readers."""

from typing import Any

from mec_gym.data.records import Irradiance, Sites, Trace


def read_sites(path: Any, **options: Any) -> Sites:
    raise NotImplementedError


def read_trace(path: Any, **options: Any) -> Trace:
    raise NotImplementedError


def read_irradiance(path: Any, **options: Any) -> Irradiance:
    raise NotImplementedError
