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
        from linked import start
    except ImportError:
        from lazynode.live.startup import start
    sys.path.pop(0)
    start()

from lazynode.link.console import serve

serve()
