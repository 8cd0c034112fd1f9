"""Progress and results in a terminal."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn
from rich.table import Table

from rsu_service.commands.support import one_line


def show_table(head: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    table = Table(box=box.SIMPLE_HEAD)
    for index, title in enumerate(head):
        table.add_column(one_line(title), justify="right" if index else "left", overflow="fold")
    for row in rows:
        table.add_row(*map(one_line, row))
    console = Console(markup=False, emoji=False, highlight=False)
    console.width = console.width if console.is_terminal else 200
    console.print(table)


@contextmanager
def progress_bars() -> Iterator[Callable[[str, float, int], None]]:
    """Yields a function that takes a title, the work done and the total. A log gets a line every fifth."""
    console = Console(stderr=True, markup=False, highlight=False)
    columns = (
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TaskProgressColumn(),
        TimeRemainingColumn(),
    )
    last: tuple[str, int] | None = None
    with Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as bars:
        task = bars.add_task("Starting", total=None)

        def update(title: str, done: float, total: int) -> None:
            nonlocal last
            if last is None or last[0] != title:
                bars.reset(task, description=title)
            bars.update(task, completed=done, total=total)
            stage = title, int(5 * done / total)
            if stage != last and not console.is_terminal:
                console.print(f"{title}: {done / total:.0%}")
            last = stage

        yield update
