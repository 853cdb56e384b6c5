"""micropython-lib's LoRa drivers: from a folder of the user's, the cache, or a pinned download."""

from pathlib import Path

from lazynode_hil.boards.images import cache_dir, obtain_pinned
from lazynode_hil.errors import InputError
from lazynode_hil.files import StrPath

FOLDER = "lora"
COMMIT = "ee4bb8ff139e24c42b739935fbd8ec7c4d061e02"
_URL = f"https://raw.githubusercontent.com/micropython/micropython-lib/{COMMIT}/micropython/lora"
_CHIP_FILES = {"sx1262": "sx126x.py", "sx1276": "sx127x.py"}
_PACKAGES = {
    "__init__.py": "lora",
    "modem.py": "lora",
    "sync_modem.py": "lora-sync",
    "sx126x.py": "lora-sx126x",
    "sx127x.py": "lora-sx127x",
}
_SHA256 = {
    "__init__.py": "977599c683033ec1ceacc83f904e4952758de382b38a941b690ef84c3f301349",
    "modem.py": "783893f5265654c93575c5f98403cb4189203649175f345008c2de5361763935",
    "sync_modem.py": "7f79f6b49c4c7bf552fcf5018a7874c80997fd4edc6ae5b54ed2e6ec425d7690",
    "sx126x.py": "60b0ca6f95169c1677a4d40c15c759f922e746631cfa650d765ba3a8e5956bf4",
    "sx127x.py": "0bdac9a3704083ea4de0f39d6d694d9017d5f957c2a5f1fcc43fa3ccf1bcda08",
}


def file_names(radio_kind: str) -> tuple[str, ...]:
    """Only this chip's, since `lora` loads every driver that it finds, at every boot."""
    chip_file = _CHIP_FILES.get(radio_kind)
    return ("__init__.py", "modem.py", "sync_modem.py", chip_file) if chip_file else ()


def find_in(folder: StrPath, radio_kind: str) -> dict[str, Path]:
    """`folder` is the package, the folder that holds it, or a clone of micropython-lib."""
    files = {}
    for name in file_names(radio_kind):
        in_clone = f"{_PACKAGES[name]}/{FOLDER}"
        places = (f"micropython/lora/{in_clone}", in_clone, FOLDER, ".")
        for path in (Path(folder, place, name) for place in places):
            try:
                path.read_bytes()
            except OSError:
                continue
            files[name] = path
            break
        else:
            raise InputError(
                f"--drivers {folder} has no readable {name}, of the package {_PACKAGES[name]}; "
                "name a clone of github.com/micropython/micropython-lib, or a folder with "
                f"{', '.join(file_names(radio_kind))}"
            )
    return files


def obtain_drivers(radio_kind: str) -> dict[str, Path]:
    """The pinned files: from the cache, or downloaded into it."""
    return {
        name: obtain_pinned(
            f"{_URL}/{_PACKAGES[name]}/{FOLDER}/{name}",
            _SHA256[name],
            cache_dir() / FOLDER / name,
            what=f"the {radio_kind.upper()}'s driver, which the node needs",
            instead="pass a clone of github.com/micropython/micropython-lib as --drivers DIR",
        )
        for name in file_names(radio_kind)
    }
