"""A fleet problem in integers, and the check of prices against every possible connection."""

from typing import NamedTuple

from arcproof.core.kernel import Ints, kernel


class Schedule(NamedTuple):
    """Trip b can follow a if some run leads from a's last station to b's first with ready[a] + time <= departure[b].

    A station counts once for each vehicle type, and staying is a run too. `arriving` and
    `leaving` list the trips by station and then time; a station's share starts at `*_start`.
    """

    departure: Ints
    ready: Ints
    first_station: Ints
    last_station: Ints
    run_from: Ints
    run_to: Ints
    run_time: Ints
    arriving: Ints
    arriving_start: Ints
    leaving: Ints
    leaving_start: Ints


@kernel
def underpriced(
    schedule: Schedule, end_price: Ints, start_price: Ints, worth: int, per_minute: int
) -> tuple[int, int]:
    """Trips a and b that connect although end_price[a] + start_price[b] + per_minute * time < worth, or -1."""
    for run in range(len(schedule.run_time)):
        station, onward, time = schedule.run_from[run], schedule.run_to[run], schedule.run_time[run]
        arrived, cheapest = schedule.arriving_start[station], -1
        for later in schedule.leaving[schedule.leaving_start[onward] : schedule.leaving_start[onward + 1]]:
            while arrived < schedule.arriving_start[station + 1]:
                earlier = schedule.arriving[arrived]
                if schedule.ready[earlier] + time > schedule.departure[later]:
                    break
                if cheapest < 0 or end_price[earlier] < end_price[cheapest]:
                    cheapest = earlier
                arrived += 1
            if cheapest >= 0 and end_price[cheapest] + start_price[later] + per_minute * time < worth:
                return cheapest, later
    return -1, -1
