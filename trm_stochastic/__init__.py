"""The Traffic Reaction Model as a random process, held against its mean field.

import trm_stochastic as trm

result = trm.simulate("traffic-light", replicas=100, seed=1)
limit = trm.mean_field("traffic-light")
"""

import sys

import lazy_loader

from trm_stochastic.common.moved_modules import MovedModules

sys.meta_path.append(MovedModules())

# The stub beside this file lists the exports. Each is imported on first use, so that `trm --help`
# does not wait for Numba, SciPy and Matplotlib.
__getattr__, _, _exports = lazy_loader.attach_stub(__name__, __file__)
# `gym` needs its extra, without which `import *` and `help` must still work.
__all__ = [name for name in _exports if name != "gym"]


def __dir__() -> list[str]:
    return __all__.copy()
