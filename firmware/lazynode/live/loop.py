"""What an application with a `main(node)` holds. docs/live.md describes each call."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from lazynode.live.engine import Engine
    from lazynode.node import Node, Policy

_IDLE_S = 3600


class LiveNode:
    def __init__(self, engine: "Engine") -> None:
        self.on_plan: Callable[[Node, float], None] | None = None
        self.meter: Callable[[], float] | None = None
        self._engine = engine
        engine.meter = lambda: self.meter() if self.meter else None
        self.record, self.feed, self.stop = engine.record, engine.clock.feed, engine.stop

    @property
    def policy(self) -> "Policy":
        return self._engine.open_planner().policy

    @policy.setter
    def policy(self, policy: "Policy") -> None:
        self._engine.open_planner().policy = policy

    @property
    def waiting(self) -> int:
        return self._engine.checkpoint.waiting

    @property
    def dropped(self) -> int:
        return self._engine.checkpoint.dropped

    def live(self, app: "Any") -> None:
        """For ever. A node that powers down calls `main` anew in each period."""
        if self._engine.powers_down:
            self._engine.live(lambda: app and app.main(self))
        if app:
            app.main(self)
        self.run()
        while True:
            self.sleep(_IDLE_S)

    def submit(self, payload: bytes) -> bool:
        """Queue a payload on flash. Once this returns True, no power cut can lose it."""
        engine = self._engine
        while not engine.can_store(len(payload)):
            if engine.powers_down:
                engine.give_up()
            engine.rest(engine.pacer.measure_ms)
        return engine.add(payload, False)

    def run(self) -> None:
        """Return when everything queued has been sent, before this boot or since.

        A node that powers down leaves what it cannot send now to its later wakes.
        """
        engine = self._engine
        engine.on_plan = self.on_plan
        if self.on_plan or self.meter:
            engine.open_planner()
        while (wait_ms := engine.send(engine.last_ms())) and not engine.powers_down:
            engine.rest(wait_ms)
        engine.radio.rest()
        engine.outbox.save()

    def send(self, payload: bytes) -> None:
        self.submit(payload)
        self.run()

    def sleep(self, duration_s: float) -> None:
        """Sleep with the watchdog fed, while a policy that learns keeps track of the harvest.

        A node that powers down for it does not return, but calls `main` once the time is over.
        """
        engine, clock = self._engine, self._engine.clock
        until_ms = clock.now_ms() + round(1000.0 * duration_s)
        if engine.powers_down and 1000.0 * duration_s >= engine.WORTH_A_BOOT_MS:
            engine.checkpoint.due_ms = until_ms
            while clock.now_ms() < until_ms:
                engine.send_and_sleep()
        elif engine.planner:
            engine.planner.begin(engine.measure)
        while (left_ms := until_ms - clock.now_ms()) > 0:
            engine.rest(min(left_ms, engine.replan_ms))
            engine.observe()
