"""Check that no source files import each other in a circle, and that the runtime keeps its layers.

An import counts against the file that defines the name, however it is re-exported. Tests are left out.
"""

import re
import sys
from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

Module = tuple[str, ...]

ROOT = Path(__file__).resolve().parent.parent
RUNTIME_LAYERS = [
    "base",
    "kernel",
    "geometry",
    "mesh",
    "cut",
    "space",
    "conditions",
    "glue",
    "assemble",
    "mpi",
    "solve",
    "io",
]
USE = re.compile(r"^\s*(pub(?:\([^)]*\))? )?use ([^;]+);", re.MULTILINE)
INLINE_PATH = re.compile(r"\b(?:crate|super)(?:::\w+)+")
COMMENT_OR_STRING = re.compile(r"""//[^\n]*|b?'\\?"'|r#".*?"#|"(?:[^"\\]|\\.)*\"""", re.DOTALL)


def paths_in(tree: str) -> Iterator[Module]:
    """Each path of a `use` tree such as `a::{b, c::{d, self}}`."""
    prefixes: list[Module] = [()]
    path: Module = ()
    for token in re.findall(r"\w+|[{},*]", re.sub(r"\bas \w+", "", tree) + ","):
        if token == "{":
            prefixes.append(prefixes[-1] + path)
            path = ()
        elif token in "},":
            if path:
                yield prefixes[-1] + path
            path = ()
            if token == "}":
                prefixes.pop()
        else:
            path += (token,)


class Crate:
    """The modules of one crate, with the paths that each imports and re-exports."""

    def __init__(self, source: Path) -> None:
        self.imports: dict[Module, list[Module]] = {}
        self.exports: dict[Module, list[Module]] = {}
        self.code: dict[Module, str] = {}
        for file in source.rglob("*.rs"):
            parts = file.relative_to(source).with_suffix("").parts
            if "tests" not in parts:
                self.read(parts[:-1] if parts[-1] in ("mod", "lib") else parts, file.read_text())

    def read(self, module: Module, text: str) -> None:
        code = COMMENT_OR_STRING.sub("", text.partition("#[cfg(test)]\nmod tests {")[0])
        uses = USE.findall(code)
        body = USE.sub("", code)
        self.code[module] = body
        self.exports[module] = [path for is_public, tree in uses if is_public for path in paths_in(tree)]
        used = [path for path in self.exports[module] if re.search(rf"(?<!mod )\b{re.escape(path[-1])}\b", body)]
        private = [path for is_public, tree in uses if not is_public for path in paths_in(tree)]
        self.imports[module] = used + private + [tuple(path.split("::")) for path in INLINE_PATH.findall(body)]

    def definer(self, module: Module, path: Module) -> Module | None:
        """The module that defines what `path` names in `module`, unless another crate does."""
        if path[0] not in ("crate", "super", "self") and (*module, path[0]) not in self.code:
            return None
        for name in path:
            if name == "crate":
                module = ()
            elif name == "super":
                module = module[:-1]
            elif (*module, name) in self.code:
                module = (*module, name)
            elif name != "self":
                return self.through_exports(module, name)
        return module

    def through_exports(self, module: Module, name: str) -> Module | None:
        for export in self.exports[module]:
            if export[-1] == name and len(export) > 1:
                return self.definer(module, export)
            source = self.definer(module, export[:-1]) if export[-1] == "*" else None
            definition = rf"\b(struct|enum|trait|type|const|fn|mod) {name}\b"
            if source is not None and re.search(definition, self.code[source]):
                return source
        return module

    def graph(self) -> dict[Module, set[Module]]:
        found = {module: {self.definer(module, path) for path in paths} for module, paths in self.imports.items()}
        return {
            module: {other for other in others if other not in (None, module) and other is not None}
            for module, others in found.items()
        }


def name_of(module: Module) -> str:
    return "/".join(module) or "lib"


def circles(graph: dict[Module, set[Module]]) -> Iterator[str]:
    graph = {module: set(others) for module, others in graph.items()}
    while True:
        try:
            TopologicalSorter(graph).prepare()
        except CycleError as error:
            circle: list[Module] = error.args[1]
            yield "a circle: " + " <- ".join(map(name_of, circle))
            graph[circle[1]].remove(circle[0])
        else:
            return


def imports_from_above(graph: dict[Module, set[Module]]) -> Iterator[str]:
    for module, others in graph.items():
        for other in others:
            if module and (not other or RUNTIME_LAYERS.index(other[0]) > RUNTIME_LAYERS.index(module[0])):
                yield f"{name_of(module)} imports from above: {name_of(other)}"


def main() -> None:
    faults = []
    for source in sorted(ROOT.glob("mmfem-*/src")):
        graph = Crate(source).graph()
        found = list(circles(graph))
        if source.parent.name == "mmfem-runtime":
            found += imports_from_above(graph)
        faults += [f"{source.parent.name}: {fault}" for fault in found]
    if faults:
        sys.exit("\n".join(faults))
    print("no file imports in a circle or from above")


if __name__ == "__main__":
    main()
