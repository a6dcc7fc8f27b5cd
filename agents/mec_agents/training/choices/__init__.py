"""Learners that act by choices and have only the reward to go by: DQN, MAPPO and DROO, in plain torch."""

from mec_agents.training.choices.base import ChoiceLearner
from mec_agents.training.choices.dqn import Dqn
from mec_agents.training.choices.droo import DrooLearner
from mec_agents.training.choices.mappo import Mappo

LEARNERS: dict[str, type[ChoiceLearner]] = {"dqn": Dqn, "mappo": Mappo, "droo": DrooLearner}
