"""python -m replication [PAPER ...] [--out DIR] [--docs]"""

from __future__ import annotations

import argparse
import re
import sys
from pathlib import Path

from msopt.output.formats import markdown
from replication import mavromatis, moessner, svensson_williams, zampolli
from replication.workspace import ROOT, Workspace

PAPERS = {
    "moessner_discretion": moessner.discretion,
    "moessner_frictions": moessner.frictions,
    "zampolli": zampolli.bubbles,
    "svensson_williams": svensson_williams.learning,
    "mavromatis": mavromatis.two_country,
}
_PAGE = ROOT / "docs" / "replication.md"


def main() -> int:
    parser = argparse.ArgumentParser(description="Rebuild the papers' tables and charts.")
    parser.add_argument("papers", nargs="*", metavar="PAPER", help=", ".join(PAPERS))
    parser.add_argument("--out", type=Path, default=Path("outputs", "replication"), metavar="DIR")
    parser.add_argument("--docs", action="store_true", help=f"refresh the tables in {_PAGE.name}")
    arguments = parser.parse_args()
    if unknown := set(arguments.papers) - set(PAPERS):
        parser.error(f"unknown paper '{unknown.pop()}'; choose from {', '.join(PAPERS)}")
    broken = []
    for paper in arguments.papers or PAPERS:
        print(paper, flush=True)
        work, tables = Workspace(arguments.out / paper), []
        for each in PAPERS[paper](work):
            print(f"  {each.title}. {each.tally}".rstrip(), flush=True)
            tables.append(markdown(each.table()))
            broken += [f"{paper}: {each.title}"] * each.broken
        text = "\n".join(tables)
        (work.folder / "tables.md").write_text(text, encoding="utf-8")
        (work.folder / "commands.sh").write_text("\n".join(work.commands) + "\n", encoding="utf-8")
        if arguments.docs:
            _refresh(paper, text)
    print(f"Wrote the tables, charts and commands to {arguments.out}")
    for title in broken:
        print(f"no longer reproduces: {title}", file=sys.stderr)
    return 1 if broken else 0


def _refresh(paper: str, tables: str) -> None:
    between = re.compile(rf"(<!-- {paper} -->\n).*?(<!-- end -->)", re.DOTALL)
    page = _PAGE.read_text(encoding="utf-8")
    page = between.sub(lambda found: f"{found[1]}\n{tables}\n{found[2]}", page)
    _PAGE.write_text(page, encoding="utf-8")


if __name__ == "__main__":
    sys.exit(main())
