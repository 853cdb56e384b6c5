"""Boots main.py on the simulated board, again after each loss of power, until the run is over."""

import ctypes
import threading
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from lazynode_hil.firmware import Firmware
from lazynode_hil.flash.compiling.linking import LINKED, link, origin_of
from lazynode_hil.resources import FIRMWARE_PACKAGE_DIR
from lazynode_hil.simulator.board import Reported, SimulatedBoard
from lazynode_hil.simulator.loader import Loader
from lazynode_hil.simulator.observers.record import Fault
from lazynode_hil.simulator.processor import Halt, Hung
from lazynode_hil.simulator.setup import STAND_INS

_TIMEOUT_S = 10.0


def run_on_desktop(
    board: SimulatedBoard,
    firmware: Firmware,
    *,
    float_bits: int = 64,
    timeout_s: float | None = None,
) -> None:
    """The outcome is in the board's record. An error in the board's code is its `fault`."""
    record, processor = board.record, board.processor
    sources = {f"lazynode/{name}": source for name, source in firmware.sources().items()}
    sources |= {name: text for name, text in record.setup.files.items() if name.endswith(".py")}
    if f"lazynode/{LINKED[:-2]}mpy" in record.setup.files:
        sources[f"lazynode/{LINKED}"] = link(firmware.sources()) or b""
    main = firmware.main_file.read_bytes()
    is_shipped = firmware.package_dir == FIRMWARE_PACKAGE_DIR
    loader = Loader(board, sources, float_bits, keeps_modules=is_shipped)
    timeout_s = timeout_s or _TIMEOUT_S
    with _deadline(lambda: processor.now_us + record.circuit.time_s, timeout_s):
        while not (record.is_over or record.was_starved or record.fault):
            if not (record.circuit.powered or record.await_power()):
                break
            try:
                board.boot()
                loader.restart()
                _run_main(board, loader, main)
            except Halt as halt:
                if (
                    record.was_starved
                    and (fault := _fault(halt, "", loader.linked)).culprit == "app"
                ):
                    record.starved_in = f", in {fault.message.removesuffix(': ')}"
            except Hung as error:
                what = str(error) or f"computed for {timeout_s:g} s without a pause"
                record.fault = _fault(error, what, loader.linked)


def _run_main(board: SimulatedBoard, loader: Loader, main: bytes) -> None:
    """The board runs ahead of its circuit, so it may have lost power before it went wrong."""
    record = board.record
    try:
        loader.add_module("__main__", main, "main.py")
    except (Exception, SystemExit, Reported) as raised:
        board.processor.settle()
        error = raised.args[0] if isinstance(raised, Reported) else raised
        if type(error).__name__ == "PolicyError":
            record.fault = Fault("policy", str(error))
        else:
            record.fault = _fault(
                error, _describe(error), loader.linked, record.setup.config["app"]
            )
        return
    board.processor.settle()
    said = " ".join(record.output) or "its main.py ignores the configuration file"
    record.fault = Fault("firmware", f"the node did not go live: {said}")


def _describe(error: BaseException) -> str:
    text = f"{type(error).__name__}: {error}".removesuffix(": ")
    if isinstance(error, ModuleNotFoundError):
        return (
            f'ImportError: {error}. List a module of your own under "files" in the '
            "configuration. If the board will have it anyway, rehearse with a stand-in, "
            f"{STAND_INS}/{error.name}.py beside the configuration"
        )
    return text


def _fault(error: BaseException, what: str, linked: bytes, app: str = "") -> Fault:
    """Blames the innermost line of the board's code, and names the app's line that led there."""
    frames = [
        (frame.f_code.co_filename, line)
        for frame, line in traceback.walk_tb(error.__traceback__)
        if "_uncatchable" in frame.f_builtins
    ]
    origins = (
        origin_of(linked, at) if name.endswith(LINKED) else (name, at) for name, at in frames
    )
    places = [f"{name}, line {line}" for name, line in origins]
    users = [at for at, (name, _) in enumerate(frames) if not _is_firmware(name)]
    if users and users[-1] == len(frames) - 1:
        name = frames[-1][0]
        is_driver = isinstance(error, OSError) and name != app and "/" not in name
        hint = f". Simulated buses read zeros, so a driver may need a stand-in in {STAND_INS}/"
        return Fault("app", f"{places[-1]}: {what}" + hint * is_driver)
    place = places[-1].rpartition("/")[2] if places else "its start"
    if not users and "read must return" in what:
        return Fault("app", f"{app}: {what.removeprefix('TypeError: ')}")
    if users and isinstance(error, OSError | ValueError | TypeError):
        return Fault("app", f"{places[users[-1]]}: {what} (raised in {place})")
    return Fault("firmware", f"the live node crashed in {place}: {what}")


def _is_firmware(file_name: str) -> bool:
    return file_name == "main.py" or file_name.startswith("lazynode/")


@contextmanager
def _deadline(clock: Callable[[], float], timeout_s: float) -> Iterator[None]:
    """Raise Hung in this thread if `clock` stands still for so long.

    A signal would reach only the main thread, and not on Windows. Killing a child process would
    lose the record, and the line at which the node hung.
    """
    thread_id, over = ctypes.c_ulong(threading.get_ident()), threading.Event()

    def watch() -> None:
        seen = clock()
        while not over.wait(timeout_s):
            if seen == (seen := clock()):
                ctypes.pythonapi.PyThreadState_SetAsyncExc(thread_id, ctypes.py_object(Hung))

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        yield
    finally:
        over.set()
        with suppress(Hung):
            watcher.join()
