"""What a reader should know before acting on a result."""

from collections.abc import Iterator

import numpy as np

from cbmopt._core.arrays import Floats
from cbmopt.replacement._policies.table import TablePolicy
from cbmopt.replacement._reports.behaviour import roles_of


def on_failures(policy: TablePolicy, mass: Floats) -> Iterator[str]:
    """A note for each kind of component of which some stay failed for good."""
    space, roles = policy.space, iter(roles_of(policy))
    by_wear = mass.reshape(-1, space.n_wear).sum(axis=0)
    by_group = by_wear.reshape([group.seen.size for group in space.groups])
    for axis, group in enumerate(space.groups):
        own = np.moveaxis(by_group, axis, 0).reshape(group.seen.size, -1).sum(axis=1)
        conditions = group.seen.describe(np.flatnonzero(own > 1e-6))
        for place, role in zip(range(len(group.kinds)), roles, strict=False):
            if (
                dead := (conditions[..., place] == role.kind.top)
                .sum(axis=1)
                .min(initial=group.count)
            ):
                which = f"{dead} of {group.count} like components ({role.label})"
                which = which if group.count > 1 else role.label
                yield (
                    f"In the long run this policy leaves {which} "
                    "failed for good. If that will not do, give the failed level an operating_cost."
                )
