"""The observation fields that the systems on a network share."""

from mec_gym.core.observation import Field, linear, log1p, logarithmic
from mec_gym.network.config import NetworkConfig


def arrivals_field(config: NetworkConfig) -> Field:
    """An entry of 1 is the mean arrival in a burst."""
    return Field("arrivals", linear(0.0, config.mean_arrival_bits / config.burst_share, 0.0, 2.0))


def queue_field(name: str, config: NetworkConfig) -> Field:
    return Field(name, log1p(config.mean_arrival_bits))


def gain_fields(config: NetworkConfig, typical_power_w: float) -> tuple[Field, list[Field]]:
    """The gain, and its mean if that is observed. An entry of 0 gives a typical power an SNR of 1."""
    scale = logarithmic(config.disturbance_w / typical_power_w, max(4.0, config.path_loss_exponent))
    return Field("gain", scale), [Field("mean_gain", scale)] * config.observe_mean_gain
