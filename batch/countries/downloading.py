"""Fetch a file into the cache. Only one that is whole and of the right kind is ever put in place."""

import gzip
import hashlib
import logging
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import url2pathname

import requests
from tqdm import tqdm
from urllib3.exceptions import HTTPError, ReadTimeoutError

from kinweight.batch.countries.sources import MIRROR, Source
from kinweight.batch.files.output import whole_file
from kinweight.model.shared.errors import InputError

ATTEMPTS, PAUSE_SECONDS = 3, 1.0
# For a silent server, and for one that sends too slowly ever to finish.
SILENCE_SECONDS, MOST_SECONDS = 15.0, 600.0
MOST_BYTES = 50_000_000
_PIECE = 65_536
_WORTH_RETRYING = (408, 429, 500, 502, 503, 504)
log = logging.getLogger("kinweight")


class BadDownloadError(Exception):
    """Its message says what was wrong."""

    def __init__(self, reason: str, may_pass: bool = True) -> None:
        super().__init__(reason)
        self.may_pass = may_pass


Check = Callable[[Path], object]


def fetch(sources: Sequence[Source], check: Check, again: Sequence[Source] = ()) -> None:
    """Get those that the cache lacks, and those that are wanted `again`. `check` judges a file without a checksum."""
    wanted = [each for each in sources if each in again or not _is_sound(each, check)]
    if wanted:
        credits = " and ".join(dict.fromkeys(each.credit for each in wanted))
        places = " and ".join(
            dict.fromkeys(urlsplit(each.origin).hostname or str(Path(each.origin).parent) for each in wanted)
        )
        log.warning("Downloading %s, from %s. They are kept in %s.", credits, places, wanted[0].path.parent)
    for position, source in enumerate(wanted):
        source.path.parent.mkdir(parents=True, exist_ok=True)
        try:
            _fetch_one(source, check, f"{position + 1}/{len(wanted)} {source.name}")
        except BadDownloadError as error:
            by_hand = "".join(f"\n  {each.name} from {each.address}" for each in wanted[position:])
            raise InputError(
                f"{source.name} could not be fetched: {error}. Nothing that was kept has changed. Try again later, or "
                f"set {MIRROR} to a folder or an address that has the files. Or fetch these by hand, and put them in "
                f"{source.path.parent} under these names:{by_hand}"
            ) from None


def _is_sound(source: Source, check: Check) -> bool:
    try:
        _judge(source.path, source, check)
    except (BadDownloadError, OSError):
        return False
    return True


def _judge(path: Path, source: Source, check: Check) -> None:
    content = path.read_bytes()
    if not content.strip():
        raise BadDownloadError("it is empty")
    if content.lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"<"):
        raise BadDownloadError("a web page came in its place, perhaps from a firewall or a login")
    if not source.sha256:
        check(path)
    elif hashlib.sha256(content).hexdigest() != source.sha256:
        raise BadDownloadError("its checksum is wrong, so it is cut short or is another version")


def _fetch_one(source: Source, check: Check, label: str) -> None:
    is_remote = urlsplit(source.origin).scheme in ("http", "https")
    for attempt in range(1, ATTEMPTS + 1):
        try:
            with whole_file(source.path) as partial:
                _save(
                    _from_server(source.origin) if is_remote else _from_folder(source.origin), partial, label
                )
                _judge(partial, source, check)
            return
        except BadDownloadError as error:
            if not (error.may_pass and is_remote and attempt < ATTEMPTS):
                raise
            time.sleep(PAUSE_SECONDS * attempt)


def _save(pieces: Iterator[bytes], path: Path, label: str) -> None:
    began = time.monotonic()
    if not sys.stderr.isatty():
        print(label, file=sys.stderr)
    with (
        path.open("wb") as file,
        tqdm(desc=label, unit="B", unit_scale=True, disable=None, leave=False) as bar,
    ):
        for piece in pieces:
            bar.update(file.write(piece))
            if file.tell() > MOST_BYTES:
                raise BadDownloadError(
                    f"it is over {MOST_BYTES / 1e6:g} MB, which is far too large", may_pass=False
                )
            if time.monotonic() - began > MOST_SECONDS:
                raise BadDownloadError(f"it was not finished in {MOST_SECONDS:g} seconds", may_pass=False)


def _from_server(address: str) -> Iterator[bytes]:
    try:
        with requests.get(address, stream=True, timeout=SILENCE_SECONDS) as reply:
            if reply.status_code != requests.codes.ok:
                raise BadDownloadError(
                    f"the server answered {reply.status_code}", reply.status_code in _WORTH_RETRYING
                )
            if "next" in reply.links:
                raise BadDownloadError("the server sent only its first page", may_pass=False)
            # Unlike iter_content, this returns what has come so far, so a trickle cannot outlast the limit.
            while piece := reply.raw.read1(_PIECE, decode_content=True):
                yield piece
    except (requests.Timeout, ReadTimeoutError):
        raise BadDownloadError("the server did not answer in time") from None
    except requests.RequestException:
        raise BadDownloadError(f"there is no connection to {urlsplit(address).hostname}") from None
    except HTTPError:
        raise BadDownloadError("the download was cut short") from None


def _from_folder(origin: str) -> Iterator[bytes]:
    path = Path(url2pathname(urlsplit(origin).path) if origin.startswith("file:") else origin).expanduser()
    packed = path.with_name(path.name + ".gz")
    try:
        with gzip.open(packed) if packed.is_file() and not path.exists() else path.open("rb") as file:
            while piece := file.read(_PIECE):
                yield piece
    except (OSError, EOFError) as error:
        raise BadDownloadError(
            f"{path} cannot be read ({getattr(error, 'strerror', None) or error})"
        ) from None
