"""OMORA's parts, put together."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from mec_gym.core.jit import Array
from mec_gym.core.rows import Rows
from mec_gym.core.system import Ratio
from mec_gym.network.motion import NETWORK_SHARED
from mec_gym.network.system import NetworkSystem
from mec_gym.omora import choices, credit, observation, rules, state
from mec_gym.omora.config import HandoverConfig, OmoraConfig


class Omora(NetworkSystem[OmoraConfig]):
    """Hu, Song, Wang, Zhou and Hu, "Mobility-Aware Offloading and Resource Allocation in MEC-Enabled IoT
    Networks".

    ## Description
    Each moving device has one queue, its own band and exactly one server. Changing server costs.

    ## Actions
    Per device: CPU, power (cubed), and a score per server. Every active device gets a server.
    With `actions="discrete"`: a server.

    ## Observations
    Per device: active, arrivals, queue, the gain to each server, and which server it had last (one-hot).

    ## Reward
    Minus service cost, backlog, the growth of backlog, and shortfall from the rate floor, per device.

    ## Arguments
    `mec-gym list MEC-OMORA-v0`, or docs/omora.md.

    ## Versions
    v0: the first.
    """

    name = "omora"
    summary = "Power against service migration: one queue and one server per device"
    Config: ClassVar[type[Any]] = OmoraConfig
    kernels: ClassVar[Any] = rules
    observation: ClassVar[Any] = observation
    choices: ClassVar[Any] = choices
    credit: ClassVar[Any] = credit
    State, Decision, Info = state.State, state.Decision, state.INFO
    Params, Shared, Device = state.PARAMS, NETWORK_SHARED, state.DEVICE
    queues = ("queue",)
    ratios: ClassVar[Mapping[str, Ratio]] = {"delay_s": Ratio("backlog_bits", "arrived_bits", times="slot_s")}
    headline = ("service_cost", "delay_s", "migrations")
    tradeoff = ("service_cost", "delay_s")

    def num_choices(self) -> int:
        return self.config.num_servers

    def acted(self) -> Rows:
        return Rows(self.config.num_devices, state.SCORES, self.config.num_servers, link_fields=1)

    def make_state(self, fields: dict[str, Array]) -> Any:
        seated = fields["server"]
        return super().make_state(fields | {"server": np.where(seated.any(-1), seated.argmax(-1), -1)})


class OmoraHandover(Omora):
    """Our scenario on OMORA, not the paper's: dear handovers.

    ## Description
    Devices are faster, links are better and a migration costs more, so a move must pay off over many slots.

    ## Actions
    As in MEC-OMORA-v0.

    ## Observations
    As in MEC-OMORA-v0, and each device's row ends with its mean gain to each server.

    ## Reward
    As in MEC-OMORA-v0.

    ## Arguments
    `mec-gym list MEC-OMORA-Handover-v0`, or docs/omora.md.

    ## Versions
    v0: the first.
    """

    summary = "Our scenario: OMORA with faster devices and dear handovers"
    Config = HandoverConfig
