"""A button that saves a file."""

from collections.abc import Callable
from typing import Any

import solara


@solara.component
def Download(label: str, filename: str, contents: Callable[[], str | bytes], **look: Any) -> None:
    # Solara gives up a download when it is handed another function, as it would be at every step.
    latest = solara.use_ref(contents)
    latest.current = contents
    with solara.FileDownload(solara.use_memo(lambda: lambda: latest.current(), []), filename=filename):
        solara.Button(label, **look)
