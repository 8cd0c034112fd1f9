"""Regenerate the simulated figures in the docs: python benchmarks/figures.py [NAME ...]

A figure is a function `figure_NAME(runner) -> str` in any folder of `benchmarks/`. Its Markdown replaces
what stands between `<!-- figure NAME -->` and `<!-- end -->` in README.md and docs/; an underscore in NAME
is a hyphen there. Pictures go to docs/img. Runs are cached, so only what has changed is simulated again.
"""

import argparse
import importlib
import re
import sys
from collections.abc import Callable
from pathlib import Path

from sim_bridge.commands.display import progress_bars
from sim_bridge.study.runner import Runner
from sim_bridge.workers import cores
from v2x_messages.files import write_atomically

ROOT = Path(__file__).resolve().parents[1]


def figures() -> dict[str, Callable[[Runner], str]]:
    sys.path.insert(0, str(ROOT))
    modules = [
        importlib.import_module(f"benchmarks.{path.parent.name}.{path.stem}")
        for path in sorted(ROOT.glob("benchmarks/*/*.py"))
        if "def figure_" in path.read_text("utf-8")
    ]
    return {
        name.removeprefix("figure_").replace("_", "-"): function
        for module in modules
        for name, function in vars(module).items()
        if name.startswith("figure_")
    }


def place(name: str, markdown: str) -> list[Path]:
    """Put the figure into every page that has its markers."""
    markers = re.compile(rf"(<!-- figure {re.escape(name)} -->\n).*?(<!-- end -->)", re.DOTALL)
    pages = []
    for page in (ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))):
        text, count = markers.subn(
            lambda found: f"{found[1]}{markdown.strip()}\n{found[2]}", page.read_text("utf-8")
        )
        if count:
            write_atomically(page, text)
            pages.append(page.relative_to(ROOT))
    return pages


def main() -> None:
    known = figures()
    parser = argparse.ArgumentParser(description="Regenerate the simulated figures in the docs.")
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"by default all of: {', '.join(known)}")
    parser.add_argument("--jobs", type=int, default=cores(), help="runs at once")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - known.keys():
        parser.error(f"no figure is called {min(unknown)}; choose from {', '.join(known)}")
    for name in arguments.names or known:
        with progress_bars() as update:
            runner = Runner(workers=max(arguments.jobs, 1), on_progress=update, scheduler=arguments.scheduler)
            markdown = known[name](runner)
        pages = ", ".join(map(str, place(name, markdown))) if markdown else "skipped"
        print(f"{name}: {pages or 'no page has its markers'}\n{markdown}\n", flush=True)


if __name__ == "__main__":
    main()
