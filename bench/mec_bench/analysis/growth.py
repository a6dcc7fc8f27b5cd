"""Whether a backlog has settled. Until it has, a delay says how long the episode was, and little of the policy."""

import numpy as np

from mec_bench.analysis.episodes import Scored
from mec_bench.results.manifest import Manifest

# Of the last quarter's mean backlog over the second's and the third's. Steady growth from nothing gives 2.3 and 1.4.
_OVER_SECOND, _OVER_THIRD = 1.3, 1.1


def still_growing(manifest: Manifest, played: Scored) -> bool:
    if manifest.tradeoff is None or manifest.tradeoff[1] not in manifest.ratios or len(played.curve) < 4:
        return False
    backlog = played.curve[:, manifest.metrics.index(manifest.ratios[manifest.tradeoff[1]][0])]
    _, second, third, last = (part.mean() for part in np.array_split(backlog, 4))
    return bool(third > second and last > _OVER_SECOND * second and last > _OVER_THIRD * third)
