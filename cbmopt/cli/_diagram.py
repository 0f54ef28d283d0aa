"""`cbmopt diagram`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, cast

import typer

import cbmopt
from cbmopt.cli._common import AsJson, check_output, show
from cbmopt.errors import InputError

if TYPE_CHECKING:
    from cbmopt.structure import BlockDiagram

_MODEL, _TREE, _LINKS = "a model file", "a fault tree", "a table of links"
_KINDS = {".toml": _MODEL, ".xml": _TREE, ".opsa": _TREE, ".mef": _TREE, ".dft": _TREE}
_OPTIONS = {
    _MODEL: (),
    _TREE: ("top", "mission_time"),
    _LINKS: ("source", "target", "failing", "directed"),
}


def diagram(
    files: Annotated[
        list[Path],
        typer.Argument(
            help="A model file (.toml), a table of links, or Open-PSA fault-tree files (.xml).",
            show_default=False,
        ),
    ],
    source: Annotated[str | None, typer.Option(help="Links: one terminal node.")] = None,
    target: Annotated[str | None, typer.Option(help="Links: the other terminal node.")] = None,
    failing: Annotated[
        str | None, typer.Option(help="Links: what can fail: links (default), nodes or both.")
    ] = None,
    directed: Annotated[
        bool, typer.Option("--directed", help="Links: each leads only from u to v.")
    ] = False,
    top: Annotated[str | None, typer.Option(help="Fault tree: the top gate.")] = None,
    mission_time: Annotated[
        float | None, typer.Option(help="Fault tree: the time for failure rates.")
    ] = None,
    reliability: Annotated[
        float | None,
        typer.Option(help="The probability that each component works; overrides the file."),
    ] = None,
    fussell_vesely: Annotated[
        str, typer.Option(help="exact, rare-event, or auto: exact if quick.")
    ] = "auto",
    importance: Annotated[
        Path | None, typer.Option(help="Write the importance of every component to this table.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Find the reliability, cut sets and importance measures of a structure."""
    from cbmopt.tables import offering, write_table

    check_output(importance, [*files])
    of_links = {
        "source": source,
        "target": target,
        "failing": failing,
        "directed": directed or None,
    }
    options = {**of_links, "top": top, "mission_time": mission_time}
    with offering():
        structure = _read(
            files, {key: given for key, given in options.items() if given is not None}
        )
    analysis = structure.analyse(reliability, fussell_vesely=cast(Any, fussell_vesely))
    if importance is not None:
        write_table(analysis.importance, importance)
    show(analysis, as_json)


def _read(files: list[Path], options: dict[str, Any]) -> "BlockDiagram":
    from cbmopt.structure import BlockDiagram

    kinds = [_KINDS.get(file.suffix.lower(), _LINKS) for file in files]
    if len(files) > 1 and set(kinds) != {_TREE}:
        raise InputError("only a fault tree may span several files; give one file, or .xml files")
    kind = kinds[0]
    for name in options:
        if name not in _OPTIONS[kind]:
            raise InputError(f"--{name.replace('_', '-')} does not apply to {kind}; leave it out")
    if kind == _TREE:
        return BlockDiagram.from_fault_tree(*files, **options)
    if kind == _LINKS:
        if not options.keys() >= {"source", "target"}:
            raise InputError(
                f"{files[0]} is taken as {kind}, as it is neither .toml nor .xml; "
                "name the nodes that must stay joined with --source and --target"
            )
        return BlockDiagram.from_links(files[0], **options)
    structure = getattr(cbmopt.load(files[0]), "diagram", None)
    if not isinstance(structure, BlockDiagram):
        raise InputError(f"{files[0]} has no structure; give a replacement or predictive model")
    return structure
