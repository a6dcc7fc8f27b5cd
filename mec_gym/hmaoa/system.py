"""HMAOA's parts, put together."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from mec_gym.core.jit import Array, bind
from mec_gym.core.observation import Layout
from mec_gym.core.rows import Rows
from mec_gym.core.system import Part, System
from mec_gym.hmaoa import credit, observation, rules, state
from mec_gym.hmaoa.cell import busy_periods, cell_of
from mec_gym.hmaoa.choices import write_actions
from mec_gym.hmaoa.config import HmaoaConfig, OnlineConfig
from mec_gym.hmaoa.state import World
from mec_gym.hmaoa.upload import LANES

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Hmaoa(System[HmaoaConfig]):
    """Zhan, Luo, Min, Wang, Zhu and Duan, "Mobility-Aware Multi-User Offloading Optimization for Mobile Edge
    Computing".

    ## Description
    Each step is a fresh round: vehicles crossing one cell bring a task each, to run locally or to offload.
    Offloaded tasks share the band equally and split the server's CPU. They must finish before they leave.

    ## Actions
    Per vehicle: offload (if above 0), and the share of the server's CPU that it asks for. With
    `actions="discrete"`: 0 to run locally or 1 to offload, and the CPU is split as is best for that set.

    ## Observations
    Per vehicle: active, urgent, its CPU and weights, its task, five times (deadline, time in coverage, the
    lesser of the two, upload on a tenth of the band, local run) and its path. An inactive row is all zeros.

    ## Reward
    The weighted share of time and energy that successful offloads save, less a charge per missed urgent task.

    ## Arguments
    `mec-gym list MEC-HMAOA-v0`, or docs/hmaoa.md.

    ## Versions
    v0: the first.
    """

    name = "hmaoa"
    summary = "Which vehicles offload before they leave the cell; independent rounds with a known optimum"
    Config: ClassVar[type[Any]] = HmaoaConfig
    State, Decision, Info = state.State, state.Decision, state.INFO
    headline = ("offloaded", "failed")
    large: ClassVar[Mapping[str, Any]] = {"num_devices": 200}
    online: ClassVar[bool] = False

    def __init__(self, env_id: str, config: HmaoaConfig, episode_steps: int) -> None:
        self._cell = cell_of(config)
        if config.trace is not None:
            from mec_gym.data.scene.checks import check_station  # late, as it loads SciPy

            check_station(config.trace, config.station, config.reach_m, self._cell.visits)
        super().__init__(env_id, config, episode_steps)
        self._neutral = self.layout.neutral_row()
        self.params = config.pack(
            state.PARAMS,
            slot_s=getattr(config, "slot_s", config.horizon_s),
            request_probability=getattr(config, "request_probability", 1.0),
            trace_loop_s=_trace_loop_s(config),
        )
        window_s = episode_steps * self.params["slot_s"][0] * config.time_scale
        self._periods = busy_periods(config, self.params["trace_loop_s"][0], window_s)

    def observed(self) -> Layout:
        return observation.layout(self.config, self._cell.top_speed_mps)

    def acted(self) -> Rows:
        return Rows(self.config.num_devices, scalars=2)

    def decided(self) -> dict[str, Part]:
        each = (self.config.num_devices,)
        return {"offload": Part(each, bool), "cpu_hz": Part(each)}

    def allocate(self, count: int) -> World:
        config = self.config
        return World(
            params=self.params,
            shared=np.zeros(count, state.SHARED),
            vehicles=np.zeros((count, config.num_devices), state.VEHICLE),
            paths=np.zeros((count, config.num_devices, config.path_points, 2)),
            releasing=np.zeros((count, 2, config.held_rounds)),
            **self.common_arrays(count),
        )

    def reset(self, world: World, members: Array) -> None:
        world.releasing[members] = 0.0
        rules.restart(world.params, world.shared, self._periods, members)
        rules.advance(*self._arguments(world, np.ascontiguousarray(members, np.int64), play=False))

    def step(self, world: World) -> None:
        self.stepper(world)()

    def stepper(self, world: World) -> Callable[[], None]:
        return bind(rules.advance, *self._arguments(world, np.arange(len(world.shared)), play=True))

    def _arguments(self, world: World, members: Array, play: bool) -> tuple[Any, ...]:
        """What `advance` works on, with scratch of its own. Without a cell, less is compiled."""
        config = self.config
        plain = config.trace is None and config.coverage is None
        return *world, None if plain else self._cell, self._neutral, np.empty(1, LANES), members, play

    def credited_stepper(self, world: World, rewards: Array, marginal: bool) -> Callable[[], None]:
        played = world.params, world.shared, world.vehicles, world.paths, world.actions
        stages = [bind(credit.own, *played, rewards), self.stepper(world)]
        if marginal:
            stages.insert(1, bind(credit.charge_others_losses, *played, self.discrete, self.online, rewards))

        def step() -> None:
            for stage in stages:
                stage()

        return step

    def num_choices(self) -> int:
        return 2

    def chooser(self, world: World, choices: Array) -> Callable[[], None]:
        w = world
        return bind(write_actions, w.params, w.shared, w.vehicles, w.paths, self.online, choices, w.actions)

    def choices_in(self, actions: Array) -> Array:
        return (actions[..., state.OFFLOAD] > 0.0).astype(np.int64)

    def make_state(self, fields: dict[str, Any]) -> Any:
        config, count = self.config, len(fields["active"])
        if config.held_rounds:
            return self.State(**fields)
        return self.State(
            **fields,
            free_bandwidth_hz=np.full(count, config.bandwidth_hz),
            free_cpu_hz=np.full(count, config.server_cpu_hz),
            releasing_bandwidth_hz=np.zeros((count, 1)),
            releasing_cpu_hz=np.zeros((count, 1)),
        )

    def decode(self, world: World) -> Any:
        rules.decode(world.params, world.shared, world.vehicles, world.actions)
        return self.Decision(world.vehicles["offload"].copy(), world.vehicles["cpu_hz"].copy())

    def fill_actions(self, decision: state.Decision, actions: Array) -> None:
        rules.encode(self.config.server_cpu_hz, decision.offload, decision.cpu_hz, actions)

    def draw(self, figure: Figure, state: Any, decision: Any | None) -> None:
        from mec_gym.hmaoa.drawing import draw_round

        draw_round(figure, self.config, self.params, state, decision)


class HmaoaOnline(Hmaoa):
    """Section IV-B of Zhan, Luo, Min, Wang, Zhu and Duan, "Mobility-Aware Multi-User Offloading Optimization
    for Mobile Edge Computing".

    ## Description
    MEC-HMAOA-v0 with a round every `slot_s`, in which some rows hold a request. A successful task holds its
    band until its upload ends and its CPU until it finishes, and later rounds share only what is free.

    ## Actions
    Per vehicle: offload (if above 0), and the share of the server's whole CPU that it asks for. With
    `actions="discrete"`: 0 to run locally or 1 to offload, and the CPU is split at a price on holding it.

    ## Observations
    The rows of MEC-HMAOA-v0. Then the free band and CPU, and how much of each returns in each coming round.

    ## Reward
    The weighted share of time and energy that successful offloads save, less a charge per missed urgent task.

    ## Arguments
    `mec-gym list MEC-HMAOA-Online-v0`, or docs/hmaoa.md.

    ## Versions
    v0: the first.
    """

    summary = "Vehicles' requests keep arriving, and accepted tasks hold band and CPU for later rounds"
    Config = OnlineConfig
    online = True


def _trace_loop_s(config: HmaoaConfig) -> float:
    """Rounds go round this much of the trace: all but the last horizon, in which every track ends."""
    duration_s = 0.0 if config.trace is None else config.trace.duration_s
    ahead_s = config.horizon_s * config.time_scale
    if 0 < duration_s <= ahead_s:
        warnings.warn(
            f"the trace lasts {duration_s:g} s and a path covers {ahead_s:g} s of it, so every vehicle "
            "leaves early: lower time_scale or horizon_s",
            stacklevel=2,
        )
    return duration_s - ahead_s if duration_s > ahead_s else duration_s
