"""One period of wear, applied group by group so that the plant's matrix is never formed."""

from functools import cached_property, reduce
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import sparse

from cbmopt._core.arrays import Flags, Floats, Ints
from cbmopt._core.threads import in_threads
from cbmopt.replacement._exact.group_wear import Factors, group_factors, restricted
from cbmopt.replacement._exact.space import Space

if TYPE_CHECKING:
    from cbmopt.replacement._exact.kronecker import KroneckerProduct

_BATCH = 1 << 16  # values in one task


class Wearing:
    """The wear of the whole plant. Stock is untouched, so each stock state is a separate slice.

    Args:
        space: The plant's states.
        matrices: For each group, one member's matrix at each speed.
        speeds: Which speed holds in each post-decision wear state; None if there is only one.
    """

    def __init__(self, space: Space, matrices: list[list[Floats]], speeds: Ints | None) -> None:
        self._shape, self._threads = (space.stock.size, space.n_wear), space.threads
        by_speed = zip(*map(group_factors, space.groups, matrices), strict=True)
        self._cases: list[tuple[Flags | None, list[Factors]]] = []
        for number, groups in enumerate(by_speed):
            if speeds is None:
                self._cases.append((None, list(groups)))
                continue
            states = np.flatnonzero(speeds == number)
            needed = [
                restricted(factors, np.unique(states // stride % group.size))
                for factors, group, stride in zip(groups, space.groups, space.strides, strict=True)
            ]
            self._cases.append((speeds == number, needed))

    def matrix(self) -> sparse.csr_array:
        """The plant's matrix after all, for the LP and for small plants."""
        total: Any = sparse.csr_array((self._shape[1],) * 2)
        for states, groups in self._cases:
            whole = [sparse.csr_array(reduce(lambda a, b: a @ b, factors)) for factors in groups]
            joint = reduce(lambda a, b: sparse.kron(a, b, format="csr"), whole)
            total += joint if states is None else sparse.diags_array(states * 1.0) @ joint
        matrix = sparse.csr_array(sparse.kron(sparse.eye_array(self._shape[0]), total, "csr"))
        matrix.eliminate_zeros()
        return matrix

    def expect(self, values: Floats, out: Floats | None = None) -> Floats:
        return self._apply(values, out, forward=False)

    def spread(self, mass: Floats) -> Floats:
        return self._apply(mass, None, forward=True)

    @cached_property
    def _products(self) -> "dict[bool, list[KroneckerProduct]]":
        from cbmopt.replacement._exact.kronecker import KroneckerProduct  # loads numba

        return {
            forward: [KroneckerProduct(groups, transposed=forward) for _, groups in self._cases]
            for forward in (False, True)
        }

    def _apply(self, vector: Floats, out: Floats | None, forward: bool) -> Floats:
        source, products = vector.reshape(self._shape), self._products[forward]
        target = np.empty(self._shape) if out is None else out
        step = min(max(1, _BATCH // self._shape[1]), len(source))
        firsts = range(0, len(source), step)
        pending = iter(firsts)

        def work(_: int) -> None:
            for first in pending:
                given, wanted = source[first : first + step], target[first : first + step]
                self._apply_batch(products, given, wanted, forward)

        in_threads(work, range(min(self._threads, len(firsts))))
        return target.ravel()

    def _apply_batch(
        self,
        products: "list[KroneckerProduct]",
        source: Floats,
        target: Floats,
        forward: bool,
    ) -> None:
        part = np.empty_like(target)
        for number, ((states, _), product) in enumerate(zip(self._cases, products, strict=True)):
            if states is None:
                product.apply(source, target)
            elif not forward:
                product.apply(source, part)
                np.copyto(target, part, where=states)
            else:
                product.apply(source * states, part if number else target)
                if number:
                    target += part
