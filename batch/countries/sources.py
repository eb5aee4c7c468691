"""Where the public tables are, and where Kinweight keeps its copies."""

import os
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote

from platformdirs import user_cache_path

CACHE, MIRROR = "KINWEIGHT_CACHE", "KINWEIGHT_MIRROR"
# The population files are not on that repository's main branch, so one commit is pinned.
_UN = "https://raw.githubusercontent.com/PPgp/wpp2024/490f4091c7f63126cf1a17bdbab2437a4099c336/data/"
_WHO = "https://xmart-api-public.who.int/DATA_/RELAY_WHS?$filter={}&$top=100000&$format=csv"
_CHECKSUMS = {
    "mx5dt": "30a58cd3030eebdff5c72c4dbdfa7c4d10a1da6b776652f09f1f0e3ca61d457c",
    "popprojAge5dt": "7281d7501e193418cbdd6451648c362fe12065caf8695aa794ceb0acfb0dd6fc",
    "popAge5dt": "def756fd8119b0cf3130905f267606fdcccc34e3170de93fb5e202d00ec9e86a",
    "percentASFR5dt": "77159a855bde6c039df33b196d1458c60c54da13da279b8386f86237e620cb1a",
    "sexRatio5dt": "976c336f6d076e8c502c4ce684b106ba85a201203658112f3d2bfa3fb005d01e",
    "tfr5dt": "b210d9d7719e805a2319712d4dd807db3780429eab6b98d03615fcb9d5f4a84d",
    "tfrproj5dt": "ace6022928f4a1639f97582a3b3d6d45748ec50c87fe0354b56e3e8f3ec41613",
}
UN_CREDIT = "the United Nations' World Population Prospects 2024 (CC BY 3.0 IGO)"
WHO_CREDIT = (
    "the World Health Organization's figures of adults' obesity (CC BY 4.0; WHO does not endorse this use)"
)


@dataclass(frozen=True)
class Source:
    name: str
    address: str
    credit: str
    sha256: str = ""
    """Empty for a file whose contents change."""

    @property
    def path(self) -> Path:
        return cache_folder() / "downloads" / self.name

    @property
    def origin(self) -> str:
        """An address or a path. A mirror replaces every source."""
        mirror = os.environ.get(MIRROR, "").strip()
        return f"{mirror.rstrip('/')}/{self.name}" if mirror else self.address


UN_FILES = {
    name: Source(f"{name}.rda", f"{_UN}{name}.rda", UN_CREDIT, sha256) for name, sha256 in _CHECKSUMS.items()
}
WHO_FILE = Source("BEFA58B_ALL_LATEST.csv", _WHO.format(quote("IND_ID eq 'BEFA58BNCD_BMI_30A'")), WHO_CREDIT)


def cache_folder() -> Path:
    return Path(os.environ.get(CACHE) or user_cache_path("kinweight", appauthor=False)).expanduser()


def kept_path(code: str) -> Path:
    """Of a country's fitted scenario."""
    return cache_folder() / "countries" / f"{code}.toml"
