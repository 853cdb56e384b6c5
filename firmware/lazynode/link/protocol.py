"""The messages inside frames, as `struct` formats. docs/protocol.md explains them."""

VERSION = 1

# The last field of our hello. `v1` stands for all that the first release had.
FEATURES = "v1,forecast2,guard"

# The ESP32's input ring silently drops what exceeds this.
RING_BYTES = 259
# A board remembers this many replies, so the host may have this many requests unanswered.
WINDOW = 8
MAX_JOB_BYTES = 12288

# Every body starts with its kind and its sequence number.
HEADER = "<BH"
HEADER_BYTES = 3

# Requests are capital letters.
HELLO, UPLOAD, START, PAST, ARRIVAL, RUN_OUT, QUERY, SOLVE, REBOOT = b"HUJPAFQSB"
# Replies are small letters.
WELCOME, OK, FINISHING, PLAN, DONE, STATUS, SOLUTION, ERROR, OUT_OF_ORDER, STRANGER = b"hkfpdqsenx"

HELLO_FIELDS = "<BI"  # version, session
WELCOME_FIELDS = "<BIBH"  # version, session, window, ring bytes; then the identity as text
UPLOAD_FIELDS = "<H"  # offset; then bytes of the job
ARRIVAL_FIELDS = "<dd"  # elapsed s, energy J
PLAN_FIELDS = "<ddBdB"  # power W, duration s, mode, its share, the other mode; twice if guarded
STATUS_FIELDS = "<ddi"  # stored J, bits left, heap in use in bytes or -1
WITH_HEAP = b"\x01"  # a query's payload, since measuring the heap takes a collection
NUMBER_FIELD = "<d"

# Bits, bandwidth Hz, gain /W, users, circuit W, max W, capacity J, the policy's parameter, modes.
# Then each mode's power and rate, the policy's name, a line feed, and any source of its own.
JOB_FIELDS = "<dddIddddB"
MODE_FIELDS = "<dd"
# A guarded job has this and its slack, a NUMBER_FIELD, before the policy's name.
GUARD_PREFIX = b"guard\n"
# The parameter with which `forecast` means its second rule.
SECOND_FORECAST = 2.0

# The first byte of an error's payload. Text follows.
REFUSED, NO_JOB, POLICY_FAILED = b"\x01\x02\x03"
