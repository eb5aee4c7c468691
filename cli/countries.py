"""`kinweight countries`."""

import shutil
import textwrap
from typing import Annotated

import typer


def countries(
    names: Annotated[
        list[str] | None, typer.Argument(help="Countries to get ready, so that they need no network.")
    ] = None,
    refresh: Annotated[
        bool,
        typer.Option(
            "--refresh",
            help="Fetch WHO's figures anew, and fit those countries, or all that are kept, again.",
        ),
    ] = False,
) -> None:
    """List the countries that run by name."""
    from kinweight.batch.countries import keeping
    from kinweight.batch.countries.names import code_of, numbers, typed_name
    from kinweight.batch.countries.sources import cache_folder, kept_path
    from kinweight.batch.scenarios.loading import load_scenario
    from kinweight.model.shared.errors import InputError, did_you_mean

    def kept() -> list[str]:
        return [code for code in numbers() if kept_path(code).is_file()]

    for name in (name for name in names or () if not code_of(name)):
        raise InputError(f"unknown country {name!r}.{did_you_mean(name, map(typed_name, numbers()))}")
    codes = [code for code in map(code_of, names or ()) if code and code != "USA"]
    if refresh:
        keeping.refresh(codes or kept())
    for code in codes:
        keeping.make_country(code)
    if not names:
        known = keeping.countries_with_obesity()
        listed = ", ".join(
            f"{name}\xa0({code})"
            for name, code in sorted((typed_name(code), code) for code in known or numbers())
        )
        width = min(shutil.get_terminal_size().columns, 120)
        print(
            textwrap.fill(listed, width, break_on_hyphens=False, break_long_words=False).replace("\xa0", " ")
        )
        print(
            f"\nThese {len(known)} run by their name or code, as in: kinweight run mexico"
            if known
            else "\nAbout 200 of these have the data that they need. The first download will show which."
        )
    print(f"Kept in {cache_folder()}:{'' if kept() else ' no country yet.'}")
    for code in kept():
        try:
            source = load_scenario(kept_path(code)).parameters["projection"]["source"]
        except (InputError, KeyError):
            source = "It cannot be read. --refresh makes it anew."
        print(f"  {typed_name(code)}: {source}")
