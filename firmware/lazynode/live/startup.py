"""Boot with a configuration file: a window for the host, unless the wake is timed; then work."""

import json
import sys

from lazynode.live.board import is_timed_wake, open_engine
from lazynode.live.sealed import PATH, is_sealed

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lazynode.live.assembly import Settings


def start() -> None:
    """Returns only if the file is wrong, and the host is then to be served."""
    try:
        try:
            config = _load()
        except (OSError, ValueError) as error:
            print(PATH + ":", error)
            return
        if not is_timed_wake(config):
            from lazynode.live.access import listen

            listen(round(1000.0 * config["timing"]["window_s"]))
        _go_live(config)
    except (Exception, KeyboardInterrupt) as error:
        from lazynode.live.access import stop_at_prompt

        stop_at_prompt(error)
        raise


def _load() -> "Settings":
    with open(PATH, "rb") as file:
        text = file.read()
    if is_sealed(text):
        return json.loads(text)
    from lazynode.live.config import validate

    return validate(json.loads(text))


def _go_live(config: "Settings") -> None:
    """After an error, a node that powers down waits for its next wake. The watchdog restarts any
    other."""
    engine, app_file = open_engine(config), config["app"]
    config.clear()  # each part has its own values now, and the rest would only hold RAM
    try:
        try:
            app = __import__(app_file[:-3]) if app_file else None
            if app and not hasattr(app, "main"):
                engine.live(lambda: engine.take(app))
            from lazynode.live.loop import LiveNode

            LiveNode(engine).live(app)
        except (Exception, KeyboardInterrupt):
            engine.stop()
            raise
    except Exception as error:
        if engine.powers_down:
            sys.print_exception(error)
            engine.give_up()
        raise
