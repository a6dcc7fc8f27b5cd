"""Turns a system's drawing into frames or a window. matplotlib is imported when the first is drawn."""

import warnings
from typing import Any

import numpy as np

from mec_gym.core.batch import Batch
from mec_gym.core.jit import Array
from mec_gym.core.system import member

RENDER_MODES = ["rgb_array", "human"]
RENDER_FPS = 10
_FIGURE: dict[str, Any] = {"figsize": (8.0, 4.8), "dpi": 100}


class Renderer:
    """Shows the slot last played: the state it began in, and the decision taken."""

    def __init__(self, batch: Batch, mode: str) -> None:
        if mode not in RENDER_MODES:
            raise ValueError(f"render_mode={mode!r} is not allowed: it must be 'rgb_array', 'human' or None")
        self._batch = batch
        self._mode = mode
        self._slot: tuple[Any, Any] | None = None
        self._figure: Any = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_figure": None}

    def keep(self, action: Any | None) -> None:
        """Note the slot that `action` is about to play, or with None a fresh episode."""
        self._slot = self._batch.state(), None if action is None else self._batch.decode(action)
        if self._mode == "human":
            self.frame(0)

    def frame(self, index: int) -> Array | None:
        state, decision = self._slot or (self._batch.state(), None)
        if not self._batch.single:
            state, decision = member(state, index), decision and member(decision, index)
        figure = self._figure = self._figure or self._open()
        figure.clear()
        self._batch.system.draw(figure, state, decision)
        figure.canvas.draw()
        if self._mode == "human":
            figure.canvas.start_event_loop(1 / RENDER_FPS)
            return None
        return np.array(figure.canvas.buffer_rgba())[..., :3].copy()

    def _open(self) -> Any:
        if self._mode == "rgb_array":
            from matplotlib.backends.backend_agg import FigureCanvasAgg
            from matplotlib.figure import Figure

            return FigureCanvasAgg(Figure(**_FIGURE)).figure
        from matplotlib import pyplot

        figure = pyplot.figure(**_FIGURE)
        if figure.canvas.required_interactive_framework is None:
            warnings.warn(
                "render_mode='human' shows nothing, since matplotlib has no window here: use 'rgb_array' for frames",
                stacklevel=1,
            )
        figure.show(warn=False)
        return figure

    def close(self) -> None:
        if self._figure is not None and self._mode == "human":
            from matplotlib import pyplot

            pyplot.close(self._figure)
        self._figure = None
