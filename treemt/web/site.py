"""All that `treemt serve` answers."""

import asyncio
from collections.abc import Collection

from starlette.applications import Starlette

from treemt.tools.editing.library import Library
from treemt.web.assistance import Assistance
from treemt.web.editor import Editor
from treemt.web.models import Models
from treemt.web.requests import application, pages
from treemt.web.service import Service


def site(
    models: Models, keys: Collection[str], proxies: Collection[str], library: Library
) -> Starlette:
    """The library's given documents are opened at once, so that a fault in one shows."""
    service = Service(models, keys, proxies)
    editor = Editor(models, keys, library, service.downloads)
    for key in library.given:
        asyncio.run(editor.opened(key))
    routes = [*service.routes(), *Assistance(models, keys).routes(), *editor.routes()]
    return application([*pages({"/": "translate.html", "/editor": "editor.html"}), *routes])
