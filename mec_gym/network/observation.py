"""The observation fields that the systems on a network share."""

from mec_gym.core.observation import Field, linear, log1p, logarithmic
from mec_gym.network.config import NetworkConfig


def arrivals_field(config: NetworkConfig) -> Field:
    return Field("arrivals", linear(0.0, config.mean_arrival_bits, 0.0, 2.0))


def queue_field(name: str, config: NetworkConfig) -> Field:
    return Field(name, log1p(config.mean_arrival_bits))


def gain_field(config: NetworkConfig, noise_w: float, typical_power_w: float) -> Field:
    """An entry of 0 is the gain at which a typical power gives an SNR of 1."""
    return Field("gain", logarithmic(noise_w / typical_power_w, max(4.0, config.path_loss_exponent)))
