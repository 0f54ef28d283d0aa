from ._factorial import fleet_factorial as fleet_factorial
from ._reproduce import reproduce as reproduce
from ._sweep import sweep as sweep
