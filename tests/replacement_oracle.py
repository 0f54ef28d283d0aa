"""The replacement model written out naively: no lumping, no post-decision states."""

from functools import cache, reduce
from itertools import product

import numpy as np
from scipy import optimize, sparse


class BruteForce:
    def __init__(self, problem, is_up=all):
        self.parts = [part for part in problem.components for _ in range(part.count)]
        self.problem, spares = problem, problem.spares
        self.matrix = cache(lambda i, speed: self.parts[i].wear.transition_matrix(speed))
        self.top = [len(self.matrix(i, 1.0)) - 1 for i in range(len(self.parts))]
        stocks = [()]
        if spares:
            every = product(range(spares.max_position + 1), repeat=spares.lead_time)
            stocks = [stock for stock in every if sum(stock) <= spares.max_position]
        wears = list(product(*(range(top + 1) for top in self.top)))
        self.states = [(*levels, *stock) for stock in stocks for levels in wears]
        self.pairs, rows, measures = [], [], []
        for stock, levels in product(stocks, wears):
            for replace, order, following in self._actions(stock):
                row = np.zeros((len(stocks), len(wears)))
                row[stocks.index(following)] = self._wear(levels, replace)
                rows.append(row.ravel())
                self.pairs.append((*levels, *stock, *replace, order))
                measures.append(self._measures(levels, stock, replace, order, is_up))
        self.transitions = sparse.csr_array(np.array(rows))
        self.measures = {name: np.array([m[name] for m in measures], float) for name in measures[0]}
        number = {state: i for i, state in enumerate(self.states)}
        self.owner = np.array([number[pair[: len(self.states[0])]] for pair in self.pairs])

    def _actions(self, stock):
        for replace in product((0, 1), repeat=len(self.parts)):
            if not stock:
                yield replace, 0, ()
            elif sum(replace) <= stock[0]:
                room = self.problem.spares.max_position - sum(stock) + sum(replace)
                for order in range(room + 1):
                    queue = (order, *stock[1:])
                    yield replace, order, (stock[0] - sum(replace) + queue[-1], *queue[:-1])

    def _wear(self, levels, replace):
        after = [0 if new else level for level, new in zip(levels, replace, strict=True)]
        working = sum(level < top for level, top in zip(after, self.top, strict=True))
        speed = max(working, 1) ** -self.problem.load_sharing
        return reduce(
            np.multiply.outer, [self.matrix(i, speed)[x] for i, x in enumerate(after)]
        ).ravel()

    def _measures(self, levels, stock, replace, order, is_up):
        problem, spares = self.problem, self.problem.spares
        failed = [level == top for level, top in zip(levels, self.top, strict=True)]
        up = bool(is_up([not f for f in failed]))
        cost = problem.downtime_cost * (not up) + problem.setup_cost * any(replace)
        for part, level, top, new in zip(self.parts, levels, self.top, replace, strict=True):
            cost += np.broadcast_to(part.operating_cost, top + 1)[level]
            if new and level == top and part.corrective_cost is not None:
                cost += part.corrective_cost
            elif new:
                cost += np.broadcast_to(part.replacement_cost, top + 1)[level]
        left = stock[0] - sum(replace) if spares else 0
        if spares:
            cost += spares.holding_cost * left + spares.order_cost * (order > 0)
        return {
            "cost": cost,
            "availability": up,
            "replacements": sum(replace),
            "corrective_replacements": np.dot(replace, failed),
            "interventions": any(replace),
            "orders": order > 0,
            "on_hand": left,
            "stockout": bool(spares) and sum(failed) > stock[0],
        }

    def optimum(self):
        """The least cost, and the relative cost of each pair, by damped value iteration."""
        values = np.zeros(len(self.states))
        first = np.flatnonzero(np.diff(self.owner, prepend=-1))
        while True:
            scores = self.measures["cost"] + self.transitions @ values
            change = np.minimum.reduceat(scores, first) - values
            if np.ptp(change) < 1e-10:
                return change.mean(), dict(zip(self.pairs, scores, strict=True))
            values += 0.8 * (change - change[0])

    def constrained(self, name, sign, limit):
        """The plain occupancy LP under sign * measure <= sign * limit; None if infeasible."""
        n = len(self.pairs)
        leaving = sparse.csr_array((np.ones(n), (self.owner, np.arange(n))))
        solution = optimize.linprog(
            self.measures["cost"],
            A_ub=[sign * self.measures[name]],
            b_ub=[sign * limit],
            A_eq=sparse.vstack([1e3 * (leaving - self.transitions.T)[1:], np.ones((1, n))]),
            b_eq=np.append(np.zeros(len(self.states) - 1), 1),
        )
        return solution.fun

    def evaluate(self, table):
        """The measures of a policy table, from the all-new state, by repeated squaring."""
        number = {pair: i for i, pair in enumerate(self.pairs)}
        chosen = [number[row] for row in table.iloc[:, :-1].itertuples(index=False, name=None)]
        policy = np.zeros((len(self.states), len(self.pairs)))
        policy[self.owner[chosen], chosen] = table["probability"]
        chain = (np.eye(len(self.states)) + policy @ self.transitions) / 2
        for _ in range(40):
            chain = chain @ chain
            chain /= chain.sum(axis=1, keepdims=True)
        return {name: chain[0] @ policy @ values for name, values in self.measures.items()}
