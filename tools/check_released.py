"""Type-check the programs of each released commit against the crates of this checkout.

The programs are the examples, tests, benches, and Rust snippets of the README and the manual.
The commits are listed in released_commits.txt.
"""

import json
import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path
from typing import Any

Table = dict[str, Any]

ROOT = Path(__file__).resolve().parent.parent
RELEASES = ROOT / "tools" / "released_commits.txt"
TARGET = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target")).resolve()
RELEASED_PATHS = ("Cargo.toml", "README.md", "docs", "examples", "tests", "benches")
SNIPPET = re.compile(r"^```rust(?:,no_run|,should_panic)?\n(.*?)^```", re.MULTILINE | re.DOTALL)


def released_commits() -> list[str]:
    lines = [line.partition("#")[0].strip() for line in RELEASES.read_text().splitlines()]
    commits = [line for line in lines if line]
    if not commits:
        sys.exit(f"{RELEASES} lists no commit")
    return commits


def extract(commit: str, crate: Path) -> None:
    command = ["git", "archive", commit, *RELEASED_PATHS]
    archive = subprocess.run(command, cwd=ROOT, stdout=subprocess.PIPE, check=False)
    if archive.returncode != 0:
        sys.exit(f"the released commit {commit} is not in this clone; try `git fetch --unshallow`")
    shutil.rmtree(crate, ignore_errors=True)
    crate.mkdir(parents=True)
    subprocess.run(["tar", "-x"], cwd=crate, input=archive.stdout, check=True)


def as_program(snippet: str) -> str:
    """As rustdoc does, show the hidden lines, and supply a `main` if there is none."""
    code = re.sub(r"^\s*#( |$)", "", snippet, flags=re.MULTILINE)
    return code if "fn main" in code else f"fn main() {{\n{code}}}\n"


def add_snippets_as_examples(crate: Path) -> int:
    count = 0
    for page in [crate / "README.md", *sorted(crate.glob("docs/*.md"))]:
        text = page.read_text()
        for snippet in SNIPPET.finditer(text):
            line = text.count("\n", 0, snippet.start()) + 1
            example = crate / "examples" / f"manual_{page.stem.lower()}_line_{line}.rs"
            example.write_text(as_program(snippet[1]))
            count += 1
    return count


def user_manifest(released: Table, current: Table) -> Table:
    """The released package without its library, which it takes from this checkout as a user would."""
    workspace = released["workspace"]
    dependencies = {name: spec for name, spec in workspace["dependencies"].items() if "mmfem" not in name}
    return {
        "package": {
            "name": "released",
            "edition": workspace["package"]["edition"],
            "autobenches": released["package"].get("autobenches", True),
        },
        "workspace": {"dependencies": dependencies},
        "dependencies": {"mmfem": {"path": str(ROOT)}},
        "dev-dependencies": released["dev-dependencies"],
        "features": {feature: [f"mmfem/{feature}"] for feature in released["features"]},
        "lints": {"rust": {"warnings": "allow"}},
        # With the same profiles, the dependencies that the other checks have built serve here too.
        "profile": current["profile"],
        **{kind: released.get(kind, []) for kind in ("example", "test", "bench")},
    }


def as_toml(value: object) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(assignments(value)) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(as_toml, value)) + "]"
    return json.dumps(value, ensure_ascii=False)


def assignments(table: Table) -> list[str]:
    return [f"{as_toml(key)} = {as_toml(value)}" for key, value in table.items()]


def read_manifest(folder: Path) -> Table:
    return tomllib.loads((folder / "Cargo.toml").read_text())


def check(commit: str) -> None:
    crate = TARGET / "released" / commit
    extract(commit, crate)
    snippets = add_snippets_as_examples(crate)
    if snippets == 0:
        sys.exit(f"found no snippets in the manual of {commit}")
    manifest = user_manifest(read_manifest(crate), read_manifest(ROOT))
    (crate / "Cargo.toml").write_text("\n".join(assignments(manifest)))
    shutil.copy(ROOT / "Cargo.lock", crate)
    command = ["cargo", "check", "--all-targets", "--all-features", "--target-dir", str(TARGET)]
    if subprocess.run(command, cwd=crate, check=False).returncode != 0:
        sys.exit(f"programs of the released commit {commit} no longer compile; they are in {crate}")
    print(f"the examples, tests, benches and {snippets} snippets of {commit} still compile")


def main() -> None:
    for commit in released_commits():
        check(commit)


if __name__ == "__main__":
    main()
