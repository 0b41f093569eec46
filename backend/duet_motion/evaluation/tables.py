"""Write figures as Markdown."""

from pathlib import Path

from ..files import replacing


def table(header: list[str], *columns: dict[str, str]) -> str:
    """Format a table with a row for each name in any column."""
    names = dict.fromkeys(name for column in sorted(columns, key=len, reverse=True) for name in column)
    rows = [header, ["---"] * len(header), *([name, *(column.get(name, "") for column in columns)] for name in names)]
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def save(sections: list[str], path: Path) -> None:
    """Write the sections with a blank line between them."""
    with replacing(path) as scratch:
        scratch.write_text("\n\n".join(sections) + "\n", "utf-8")
