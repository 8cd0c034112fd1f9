"""HTML in which text is escaped unless it was built here."""

import base64
import html
from collections.abc import Iterable


class Html(str):
    """Markup that is safe to put in a page."""

    __slots__ = ()


def join(parts: Iterable[object]) -> Html:
    return Html("".join(part if isinstance(part, Html) else html.escape(str(part)) for part in parts))


def tag(name: str, *content: object, css: str = "") -> Html:
    opening = f'{name} class="{html.escape(css)}"' if css else name
    return Html(f"<{opening}>{join(content)}</{name}>")


def table(head: Iterable[object], rows: Iterable[Iterable[object]], css: str = "") -> Html:
    """A table whose first column names the rows."""
    lines = [
        tag("tr", *(tag("td" if index else "th", cell) for index, cell in enumerate(row))) for row in rows
    ]
    heading = tag("thead", tag("tr", *(tag("th", cell) for cell in head)))
    return tag("div", tag("table", heading, tag("tbody", *lines), css=css), css="scroll")


def picture(png: bytes, description: str) -> Html:
    source = base64.b64encode(png).decode()
    return Html(f'<img alt="{html.escape(description)}" src="data:image/png;base64,{source}">')
