"""One lane, slot by slot and second by second, for the checker."""

from typing import Self


class Conveyor:
    """Bodies enter at index 0 and leave at the last. A moving body counts as in its old slot."""

    def __init__(self, slots: int, slot_time: int) -> None:
        self.slot_time = slot_time
        self.bodies: list[int | None] = [None] * slots
        self.arrives_at: list[int | None] = [None] * slots  # in the next slot, if it is moving
        self.waiting_since = 0  # of the body in the last slot
        self.pickup_at: int | None = None  # set once a shuttle is on its way for that body

    @property
    def waiting(self) -> int | None:
        """The body at rest in the last slot, unless a shuttle is already coming for it."""
        return self.bodies[-1] if self.pickup_at is None else None

    @property
    def moving(self) -> bool:
        return any(self.arrives_at) or self.pickup_at is not None

    def settle(self, second: int) -> None:
        """Do all that is due in this second. It may be called again after a change."""
        bodies, arrives_at = self.bodies, self.arrives_at
        if self.pickup_at == second:
            bodies[-1] = self.pickup_at = None
        last = len(bodies) - 1
        for slot in range(last - 1, -1, -1):
            if arrives_at[slot] == second:
                self._put(slot + 1, bodies[slot])
                bodies[slot] = arrives_at[slot] = None
                if slot + 1 == last:
                    self.waiting_since = second
        for slot in range(last - 1, -1, -1):
            at_rest = bodies[slot] is not None and arrives_at[slot] is None
            if at_rest and (bodies[slot + 1] is None or arrives_at[slot + 1] is not None):
                arrives_at[slot] = second + self.slot_time

    def drop(self, body: int, second: int) -> None:
        self._put(0, body)
        self.settle(second)

    def _put(self, slot: int, body: int | None) -> None:
        if self.bodies[slot] is not None:
            raise RuntimeError(f"bodies {self.bodies[slot]} and {body} meet in one slot")
        self.bodies[slot] = body

    def clear_by(self, now: int, second: int) -> bool:
        """Whether the first slot will be empty at `second`, given the pickup already under way."""
        if self.bodies[0] is None:
            return True
        future = self._copy()
        for tick in range(now + 1, second + 1):
            future.settle(tick)
        return future.bodies[0] is None

    def _copy(self) -> Self:
        twin = type(self)(0, self.slot_time)
        twin.bodies, twin.arrives_at = self.bodies.copy(), self.arrives_at.copy()
        twin.pickup_at = self.pickup_at
        return twin
