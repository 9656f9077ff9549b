"""The fleet LP: vehicles flow through trips and along each station's departures, and return to the depot."""

import math
from bisect import bisect_left
from collections import defaultdict
from typing import Any

import numpy as np

from arcproof.core.budget import Budget
from arcproof.core.kernel import Ints
from arcproof.models.model import Model, ones
from arcproof.problems.fleet import Fleet, Rotations


class FleetModel(Model):
    """A link takes a trip's vehicle to the first departure that it can make at some station."""

    def __init__(self, problem: Fleet, budget: Budget) -> None:
        plan, self.count = problem.schedule, problem.trip_count
        size = 5 * self.count + int(np.diff(plan.arriving_start)[plan.run_from].sum())
        super().__init__(problem, budget, size, "the default method")
        self.queues = [trips.tolist() for trips in np.split(plan.leaving, plan.leaving_start[1:-1])]
        arrivals = np.split(plan.arriving, plan.arriving_start[1:-1])
        departure, ready = plan.departure.tolist(), plan.ready.tolist()
        self.links: list[tuple[int, int, int, int]] = []  # column, earlier trip, later trip, time
        for station, onward, time in zip(
            plan.run_from.tolist(), plan.run_to.tolist(), plan.run_time.tolist()
        ):
            queue = self.queues[onward]
            for trip in arrivals[station].tolist():
                if (at := bisect_left(queue, ready[trip] + time, key=departure.__getitem__)) < len(queue):
                    self.links.append((self._flow("link", trip, queue[at]), trip, queue[at], time))
        self.starts = [self._flow("start", trip) for trip in range(self.count)]
        self.vehicles = self._flow("vehicles")
        self.arrival_rows: list[Any] = []
        self.departure_rows: dict[int, Any] = {}
        self.decode = lambda values: self._rotations(problem, values)

    def _flow(self, family: str, *trips: int) -> int:
        return self.variable(family, trips, high=math.inf)

    def _rotations(self, problem: Fleet, values: Ints) -> Rotations:
        arriving = defaultdict(list)
        for column, earlier, later, _ in self.links:
            if values[column] > 0.5:
                arriving[later].append(earlier)
        pairs = []
        for queue in self.queues:
            waiting: list[int] = []
            for trip in queue:
                waiting += arriving[trip]
                if waiting:
                    pairs.append((waiting.pop(0), trip))
        return problem.rotations(*np.array(pairs, np.int64).reshape(-1, 2).T)

    def prices(self, duals: Ints, scale: int) -> Ints:
        """Each trip's end and start, and last a connection's worth, from the duals of the trips' rows."""
        ends, starts = (
            duals[self.arrival_rows],
            duals[[self.departure_rows[trip] for trip in range(self.count)]],
        )
        prices: Ints = np.concatenate([-ends, starts.max() - starts, [starts.max()]])
        return np.asarray(np.rint(prices * scale), np.int64)


def formulate(problem: Fleet, budget: Budget, vehicles: int | None = None) -> FleetModel:
    """The fewest vehicles; or, given their number, the least empty running."""
    model = FleetModel(problem, budget)
    one_vehicle_arrives(model)
    one_vehicle_departs(model)
    model.require("return", [*ones(model.starts), (model.vehicles, -1)], "==", 0)
    if vehicles is None:
        model.optimise([(model.vehicles, 1)])
    else:
        model.require("fleet_size", [(model.vehicles, 1)], "==", vehicles)
        model.optimise([(column, time) for column, _, _, time in model.links], problem.scale)
    return model


def one_vehicle_arrives(model: FleetModel) -> None:
    """It goes on by at most one link, or else to the depot."""
    onward = defaultdict(list)
    for column, earlier, _, _ in model.links:
        onward[earlier].append(column)
    for trip in range(model.count):
        terms = ones([*onward[trip], model.variable("finish", (trip,), high=math.inf)])
        model.arrival_rows.append(model.require("arrives", terms, "==", 1, (trip,)))


def one_vehicle_departs(model: FleetModel) -> None:
    """It comes from the depot, by a link, or from waiting; the others wait for the next departure."""
    incoming = [[column] for column in model.starts]
    for column, _, later, _ in model.links:
        incoming[later].append(column)
    for queue in model.queues:
        for trip, following in zip(queue, [*queue[1:], None]):
            terms = ones(incoming[trip])
            if following is not None:
                incoming[following].append(wait := model.variable("wait", (trip,), high=math.inf))
                terms.append((wait, -1))
            model.departure_rows[trip] = model.require("departs", terms, "==", 1, (trip,))
