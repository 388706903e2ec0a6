"""MkDocs hooks: the references of commands and API, and what the site needs beyond plain Markdown."""

import posixpath
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import typer
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

import tuner
from tuner.api.settings import FIELDS, help_of
from tuner.cli import application

ROOT = Path(__file__).parents[1]
LINKED_FILE = re.compile(r"(?<=\]\()(?!https?:)[^)#]+")
RETURNED_CLASSES = (
    "tuner.dckp.solving.Solved",
    "tuner.study.views.Status",
    "tuner.analysis.validation.Validation",
    "tuner.analysis.head_to_head.Comparison",
    "tuner.analysis.ablation.Ablation",
    "tuner.analysis.ablation.Minimal",
    "tuner.dckp.select.Selection",
)
# The other members of these classes serve the tuner itself.
PUBLIC_MEMBERS = {
    "Study": ["best", "status", "runs", "trials", "figure", "figures", "stop", "ask", "tell", "outstanding"],
    "Space": ["default", "sample", "complete", "contains"],
    **{name: [] for name in ("Categorical", "Integer", "Ordinal", "Real", "RaceSampler")},
}


def on_files(files: Files, config: MkDocsConfig) -> Files:
    """Add the files outside docs/ that its pages link to, such as the examples and the changelog."""
    for page in files.documentation_pages():
        for target in LINKED_FILE.findall(page.content_string):
            path = _linked_path(page, target)
            if (ROOT / path).is_file() and not files.get_file_from_path(uri := _site_uri(path)):
                files.append(File.generated(config, uri, abs_src_path=str(ROOT / path)))
    return files


def on_page_markdown(markdown: str, page: Page, **_: Any) -> str:
    def relink(target: re.Match[str]) -> str:
        uri = _site_uri(_linked_path(page.file, target[0]))
        return posixpath.relpath(uri, posixpath.dirname(page.file.src_uri) or ".")

    markdown = LINKED_FILE.sub(relink, markdown)
    # GitHub needs a bar in a table's code escaped, and Python-Markdown would show the backslash.
    markdown = re.sub(r"(?m)^\|.*", lambda row: row[0].replace(r"\|", "|"), markdown)
    references = {"commands": _command_reference, "api": _api_reference}
    return re.sub("<!-- (commands|api) -->", lambda marker: "\n".join(references[marker[1]]()), markdown)


def _linked_path(page: File, target: str) -> Path:
    return (Path(page.abs_src_path).parent / target).resolve().relative_to(ROOT.resolve())


def _site_uri(path: Path) -> str:
    return path.as_posix().removeprefix("docs/")


def _command_reference() -> Iterator[str]:
    for name, command in typer.main.get_command(application()).commands.items():
        context = command.make_context(name, [], resilient_parsing=True)
        yield from (f"## {name}", "", command.help, "", "| Argument | Meaning |", "|---|---|")
        for spelling, meaning in filter(None, (p.get_help_record(context) for p in command.params)):
            yield f"| `{re.sub(r' <.*>$', '', spelling)}` | {meaning} |"
        yield ""


def _api_reference() -> Iterator[str]:
    yield "## Functions\n"
    yield from (f"::: tuner.{name}\n" for name in tuner.__all__ if name.islower())
    yield from ("## Settings", "", "Further arguments of `tune`.", "", "| Setting | Meaning |", "|---|---|")
    yield from (f"| `{name}` | {help_of(name)} |" for name in FIELDS)
    yield "\n## Classes\n"
    for name in (name for name in tuner.__all__ if not name.islower()):
        yield f"::: tuner.{name}"
        if (members := PUBLIC_MEMBERS.get(name)) is not None:
            yield f"    options: {{members: {members}, inherited_members: {members}}}"
        yield ""
    yield "## What the functions return\n"
    yield from (f"::: {path}\n    options: {{inherited_members: true}}\n" for path in RETURNED_CLASSES)
