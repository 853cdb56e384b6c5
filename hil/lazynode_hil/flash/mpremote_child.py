"""mpremote's command line, on a port that is opened by our own rules.

mpremote has no option for DTR, RTS, the baud rate or a read timeout, so it is handed the open
port through pyserial. Arguments: the endpoint's fields as JSON, then mpremote's own.
"""

import json
import sys

import serial
from mpremote.main import main as mpremote

from lazynode_hil.errors import LazynodeError, LinkError
from lazynode_hil.link.ports import Endpoint, open_port
from lazynode_hil.link.waking import reach_prompt
from lazynode_hil.link.wire import Wire


def main() -> int:
    endpoint = Endpoint(*json.loads(sys.argv[1]))
    opened: list[serial.Serial] = []

    def opener(endpoint: Endpoint) -> serial.Serial:
        opened.append(open_port(endpoint))
        return opened[-1]

    try:
        wire = Wire(endpoint, opener, None)
        # mpremote sends Ctrl-C once, and opening the port may have reset the board.
        if not reach_prompt(wire):
            wire.close()
            sys.exit("the prompt is gone")
    except LazynodeError as error:
        print(error, file=sys.stderr)
        return LinkError.exit_code
    port = opened[-1]
    port.timeout = endpoint.timeout_s
    serial.serial_for_url = lambda *_, **__: port
    # Given the real name, mpremote would open a CP210x a second time on Windows.
    sys.argv[1:2] = ["connect", "already-open"]
    return int(mpremote())


if __name__ == "__main__":
    sys.exit(main())
