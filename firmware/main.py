"""Boot script: run on its own if there is a configuration file, and else serve the host."""

import sys

try:
    open("/lazynode.json").close()
except OSError:
    pass
else:
    # `flash` links what a wake needs into one module, which loads far sooner than its parts.
    sys.path.insert(0, "/lazynode")
    try:
        try:
            from linked import start
        except ImportError:
            from lazynode.live.startup import start
    except KeyboardInterrupt as error:
        from lazynode.live.access import stop_at_prompt

        stop_at_prompt(error)
        raise
    sys.path.pop(0)
    start()

from lazynode.link.console import serve

serve()
