"""What the systems on a network have in common outside their rules."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, ClassVar, TypeAlias, TypeVar

import numpy as np

from mec_gym.core.jit import Array, bind
from mec_gym.core.observation import Layout
from mec_gym.core.replay import TRACK, pack_trace, trace_periods
from mec_gym.core.system import Part, System
from mec_gym.core.threads import side_by_side
from mec_gym.network import memory, motion
from mec_gym.network.association import Seating, seating
from mec_gym.network.config import NetworkConfig
from mec_gym.network.motion import World

if TYPE_CHECKING:
    from matplotlib.figure import Figure

NetworkConfigT = TypeVar("NetworkConfigT", bound=NetworkConfig)
Stage: TypeAlias = tuple[Any, ...]  # a kernel over a batch, then its arguments


def _bound(*stages: Stage) -> Callable[[], None]:
    return side_by_side([[bind(*stage) for stage in stages]])


class NetworkSystem(System[NetworkConfigT]):
    large: ClassVar[Mapping[str, Any]] = {"num_devices": 100, "num_servers": 30}
    kernels: ClassVar[Any]  # the module with the start, decode, serve and encode kernels
    observation: ClassVar[Any]  # the module with `layout` and the `observe` kernel
    choices: ClassVar[Any]  # the module with `ask`, `fill_in` and `choices_in`
    credit: ClassVar[Any]  # the module with `own_rewards` and `charge_crowding`
    queues: ClassVar[tuple[str, ...]]  # the state's fields that hold backlog
    Params: ClassVar[np.dtype[Any]]
    Shared: ClassVar[np.dtype[Any]]
    Device: ClassVar[np.dtype[Any]]

    def __init__(self, env_id: str, config: NetworkConfigT, episode_steps: int) -> None:
        super().__init__(env_id, config, episode_steps)
        scene = config.scene()
        self._sites = None if scene is None else scene.server_xy_m
        self._samples, self._tracks = pack_trace(config.trace, None if scene is None else scene.trace_xy_m)
        window_s = episode_steps * config.slot_s * config.time_scale
        duration_s = float(self._samples["time_s"].max(initial=0.0))
        self._periods = trace_periods(config.trace, window_s)
        if scene is not None:
            from mec_gym.data.scene.checks import check_network  # late, as it loads SciPy

            check_network(config, window_s, self._periods)
        self.params = config.pack(
            self.Params,
            fixed_servers=self._sites is not None,
            follows_trace=len(self._tracks) > 0,
            trace_window_s=window_s,
            trace_latest_start_s=max(duration_s - window_s, 0.0),
        )

    def observed(self) -> Layout:
        layout: Layout = self.observation.layout(self.config)
        return layout

    def allocate(self, count: int) -> World:
        devices, servers = self.config.num_devices, self.config.num_servers
        world = World(
            params=self.params,
            shared=np.zeros(count, self.Shared),
            devices=np.zeros((count, devices), self.Device),
            tracks=np.zeros((count, devices), TRACK),
            servers=np.zeros((count, servers, 2)),
            gain=np.zeros((count, devices, servers)),
            mean_gain=np.zeros((count, devices, servers)),
            fading=np.zeros((count, devices, servers)),
            samples=self._samples,
            **self.common_arrays(count),
        )
        if self._sites is not None:
            world.servers[:] = self._sites
        return world

    def hidden(self, world: World) -> dict[str, Array]:
        positions = np.stack([world.devices["x"], world.devices["y"]], axis=-1)
        return {
            "positions": positions,
            "server_positions": world.servers.copy(),
            "mean_gain": world.mean_gain.copy(),
        }

    def reset(self, world: World, members: Array) -> None:
        w, own = world, (world.params, world.shared, world.devices)
        stages: list[Stage] = [(motion.place, *own, w.servers, members)]
        if len(self._tracks):
            stages.append((motion.cast, w.params, w.shared, w.tracks, self._tracks, self._periods, members))
        stages += self._drawing(w, members)
        stages += [
            (self.kernels.start, *own, w.servers, self._seating(), members),
            self._observing(w, members),
        ]
        for kernel, *arguments in stages:
            kernel(*arguments)

    def step(self, world: World) -> None:
        self.stepper(world)()

    def stepper(self, world: World) -> Callable[[], None]:
        return _bound(self._decoding(world), *self._playing(world))

    def credited_stepper(self, world: World, rewards: Array, marginal: bool) -> Callable[[], None]:
        seen = (world.params, world.devices, world.gain)
        stages = [self._decoding(world), (self.credit.own_rewards, *seen, rewards)]
        if marginal:
            stages.append((self.credit.charge_crowding, *seen, world.actions, self.discrete, rewards))
        return _bound(*stages, *self._playing(world))

    def chooser(self, world: World, choices: Array) -> Callable[[], None]:
        ask = (self.choices.ask, world.gain, choices, world.actions)
        fill_in = (self.choices.fill_in, world.params, world.devices, world.gain, world.actions)
        return _bound(ask, self._decoding(world), fill_in)

    def choices_in(self, actions: Array) -> Array:
        choices: Array = self.choices.choices_in(actions)
        return choices

    def decode(self, world: World) -> Any:
        kernel, *arguments = self._decoding(world)
        kernel(*arguments)
        return self.Decision(*(world.devices[name].copy() for name in self.Decision._fields))

    def fill_actions(self, decision: Any, actions: Array) -> None:
        self.kernels.encode(self.params, decision, actions)

    def draw(self, figure: "Figure", state: Any, decision: Any | None) -> None:
        from mec_gym.network.drawing import draw_network

        queues = {name.removesuffix("_queue"): getattr(state, name) for name in self.queues}
        draw_network(figure, self.config, state, decision, queues)

    def decided(self) -> dict[str, Part]:
        each = (self.config.num_devices,)
        return dict.fromkeys(self.Decision._fields, Part(each)) | {
            "server": Part(each, int, self.config.num_servers)
        }

    def _seating(self) -> Seating:
        work: Seating = seating(self.config.num_devices, self.config.num_servers)
        return work

    def _decoding(self, w: World) -> Stage:
        return self.kernels.decode, w.params, w.devices, w.actions, self._seating()

    def _playing(self, w: World) -> list[Stage]:
        """The stages from a decision to the next observation."""
        everyone = np.arange(len(w.shared))
        serve = (self.kernels.serve, w.params, w.shared, w.devices, w.gain, w.info, np.empty(w.devices.shape))
        drawing = self._drawing(w, everyone, drifts=self.config.fading_correlation > 0.0)
        return [serve, *drawing, self._observing(w, everyone)]

    def _drawing(self, w: World, members: Array, drifts: bool = False) -> list[Stage]:
        """The stages that draw these members' next slot."""
        own = (w.params, w.shared, w.devices)
        bursts = [(memory.switch_bursts, *own)] if self.config.burst_share < 1.0 else []
        move = (motion.follow, *own, w.tracks, w.samples) if len(w.samples) else (motion.walk, *own)
        fade = (memory.drift_fading, w.params) if drifts else (motion.draw_fading,)
        rest = (motion.draw_slot, *own, w.servers, w.gain, w.mean_gain, w.fading)
        return [(*stage, members) for stage in (*bursts, move, (*fade, w.shared, w.fading), rest)]

    def _observing(self, w: World, members: Array) -> Stage:
        return self.observation.observe, w.params, w.shared, w.devices, w.gain, w.mean_gain, w.raw, members
