"""Environments in which agents learn to run signals, for Gymnasium and PettingZoo."""

try:
    import gymnasium
    import pettingzoo  # noqa: F401
except ModuleNotFoundError as error:
    if error.name not in ("gymnasium", "pettingzoo"):
        raise
    raise ModuleNotFoundError(
        'trm.gym needs Gymnasium and PettingZoo; pip install "trm-stochastic[gym]"', name=error.name
    ) from None

from trm_stochastic.gym.parallel import ParallelSignalEnv, parallel_env
from trm_stochastic.gym.single import ENTRY_POINT, ENV_ID, SignalEnv
from trm_stochastic.gym.view import SignalView

__all__ = ["ParallelSignalEnv", "SignalEnv", "SignalView", "parallel_env"]

gymnasium.register(ENV_ID, entry_point=ENTRY_POINT)
