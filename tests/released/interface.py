"""Describes satcap's public interface, and says what a later one has lost.

At a release, with every extra installed, write its snapshot beside the earlier ones:

    python tests/released/interface.py tests/released/interface-VERSION.txt

A snapshot has a `[section]` for each module, file or run, and a line `name(parameters): words`
for each thing in it. `x=` is an optional parameter. Sections that are alike share their lines.
"""

import ast
import contextlib
import functools
import importlib
import inspect
import io
import json
import re
import sys
import tempfile
import textwrap
from pathlib import Path
from typing import NamedTuple

import typer

import satcap
from satcap.cli.main import build_app, run

MODULES = "satcap", "satcap.plugin", "satcap.testing", "satcap_gmat", "satcap_poliastro"
SPECIAL = "__call__", "__contains__", "__getitem__", "__iter__", "__len__"

# {result} is a folder with a design, {out} an empty one, and {plan} a short GTOC8 plan.
# Of several commands, the last is described.
RUNS = {
    "design": "design europa-clipper-baseline --out {out}",
    "estimate": "estimate CJG --v-inf 5.718",
    "survey": "survey --from 2025-02-01 --to 2025-02-10 --sequence CIJG --workers 1"
    " --out {out}/rows.ecsv",
    **{
        f"trade {study}": f"trade {study} --sequence GIJ --out {{out}}"
        for study in ("period", "altitude", "periapsis", "mass", "no-burn", "synodic", "flybys")
    },
    "export": "export {result} --to oem --out {out}",
    "navigate": "navigate {result} --runs 6 --workers 1",
    "navigate linear": "navigate {result} --linear --workers 1",
    "report": "report {result}",
    "verify": "verify {result}",
    "verify target": "verify {result} --target",
    "flyby hyperbola": "flyby Earth --v-inf 15.1 --impact-parameter 9200",
    "flyby placed": "flyby Earth --v-inf 15.1,0,0 --impact-parameter 9200 --side above",
    "flyby powered": "flyby Earth --v-in 31.5,4.69,0 --v-out 38.58,0,0 --position 0,-1,0",
    "porkchop": "porkchop Earth Jupiter --launch 2022-05-15..2022-08-01"
    " --arrival 2024-06-01..2025-09-01 --grid 8x8 --sequence GJ --out {out}",
    "transfer": "transfer Earth-Mars-Earth-Jupiter --launch 2024-10-14 --flyby-dates 2025-03-01"
    " --flyby-dates 2026-12-03 --arrival 2030-04-11 --count 1 --out {out}",
    "launch-period": "launch-period europa-14f8-cruise --launch 2022-06-13..2022-06-14 --out {out}",
    "ballistic": "ballistic Earth --grid 58x45 --compare --workers 1 --out {out}",
    "ephem": "ephem Io --at 2030-04-10",
    "example list": "example",
    "example": "example europa-clipper",
    "plugins": "plugins",
    "gtoc8 simulate": "gtoc8 simulate {plan} --out {out}",
    "gtoc8 score": "gtoc8 simulate {plan} --out {out}; gtoc8 score {out}",
    "gtoc8 optimize": "gtoc8 optimize --rounds 1 --workers 1 --out {out}",
}
PLAN = """end = "40 d"
A = [{do = "impulse", at = "1 d", direction = [1, 0.3, 0]}, {do = "thrust", until = "2 d"}]
B = [{do = "impulse", at = "1.02 d"}]
"""

# Each table of a mission file, with just enough around it that it is read.
PLANET = 'planet = "Jupiter"\n'
ARRIVAL = 'arrival = {epoch = "2030-04-10", v_inf = "6 km/s", ra = "0 deg", dec = "0 deg"}\n'
BODY = '[planet]\nname = "X"\nnaif_id = 799\nmu = "6e6 km3/s2"\nradius = "25000 km"\n'
TABLES = {
    "(top)": "",
    "planet": "[planet]",
    "planet.pole": BODY + "[planet.pole]",
    "planet.moons": BODY + 'pole = {ra = "0 deg", dec = "90 deg"}\n[[planet.moons]]',
    **{name: f"{PLANET}[{name}]" for name in ("arrival", "approach", "cruise")},
    **{
        name: f"{PLANET}{ARRIVAL}[{name}]"
        for name in ("capture", "forces", "ranking", "engine", "backends", "targeting")
    },
    "targeting.steps": f"{PLANET}{ARRIVAL}[[targeting.steps]]",
}


class Item(NamedTuple):
    parameters: tuple[str, ...] | None = None  # None if it cannot be called
    words: tuple[str, ...] = ()


def _ours(thing):
    return str(getattr(thing, "__module__", "")).startswith("satcap")


def _parameters(function, bound=False):
    found = list(inspect.signature(function).parameters.values())[bound:]
    bare = [
        p.replace(annotation=p.empty, default=p.empty if p.default is p.empty else 0)
        for p in found
        if not p.name.startswith("_")
    ]
    return _split(str(inspect.Signature(bare))[1:-1].replace("=0", "="))


def _split(parameters):
    return tuple(filter(None, parameters.split(", ")))


def _assigned(cls):
    """The attributes that methods set on `self`, which the class itself does not show."""
    for member in map(inspect.unwrap, vars(cls).values()):
        # Generated methods, as a dataclass has, have no source.
        if inspect.isfunction(member) and _ours(member) and member.__code__.co_filename[0] != "<":
            for node in ast.walk(ast.parse(textwrap.dedent(inspect.getsource(member)))):
                stored = isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store)
                if stored and ast.unparse(node.value) == "self":
                    yield node.attr


def _describe_class(name, cls, public):
    own = [base for base in cls.__mro__ if _ours(base)]
    members = {}
    for base in reversed(own):
        members |= dict.fromkeys([*inspect.get_annotations(base), *_assigned(base)]) | vars(base)
    methods, attributes = {}, []
    for key, member in sorted(members.items()):
        if key.startswith("_") and key not in SPECIAL:
            continue
        function = inspect.unwrap(getattr(member, "__func__", member))
        if key.startswith(("test_", "pytest_")):  # only pytest calls these, with any fixtures
            methods[f"{name}.{key}"] = Item()
        elif inspect.isfunction(function) and key not in getattr(cls, "__dataclass_fields__", ()):
            bound = not isinstance(member, staticmethod)
            methods[f"{name}.{key}"] = Item(_parameters(function, bound))
        else:
            attributes.append(key)
    # What `except` and `isinstance` rely on.
    bases = [
        f"<{base.__name__}>"
        for base in cls.__mro__[1:]
        if base.__name__ in public or base in (ValueError, Exception)
    ]
    # A protocol's constructor, or one from the builtins, varies with the Python version.
    built = {"__init__", "__new__"} & members.keys() and not getattr(cls, "_is_protocol", False)
    return {name: Item(_parameters(cls) if built else None, (*bases, *attributes)), **methods}


def describe_module(module_name):
    module, found = importlib.import_module(module_name), {}
    for name in module.__all__:
        thing = getattr(module, name)
        if inspect.ismodule(thing):
            found[name] = Item()
            for key, member in sorted(vars(thing).items()):
                imported = key.startswith("_") or key in module.__all__ or not _ours(member)
                if not imported and inspect.isfunction(inspect.unwrap(member)):
                    found[f"{name}.{key}"] = Item(_parameters(inspect.unwrap(member)))
        elif inspect.isclass(thing) and _ours(thing):
            found |= _describe_class(name, thing, module.__all__)
        elif _ours(thing) and inspect.isfunction(inspect.unwrap(thing)):
            found[name] = Item(_parameters(inspect.unwrap(thing)))
        else:
            found[name] = Item()
    return found


def describe_commands(command=None, name="satcap"):
    """Arguments as positional parameters, and flags as keyword-only ones."""
    command = command or typer.main.get_command(build_app())
    arguments, flags = [], []
    for p in command.params:
        mark = "" if p.required else "="
        if p.param_type_name == "argument":
            arguments.append((p.metavar or p.name).strip("[]").upper() + mark)
        else:
            flags += [spelling + mark for spelling in (*p.opts, *p.secondary_opts)]
    found = {name: Item((*arguments, "*", *flags) if flags else tuple(arguments))}
    for key, subcommand in getattr(command, "commands", {}).items():
        found |= describe_commands(subcommand, f"{name} {key}")
    return found


def _printed(cli, *arguments):
    status, output, errors = cli(*arguments, "--json")
    assert status == 0, errors
    return json.loads(output)


def describe_examples(cli):
    return {example["name"]: Item() for example in _printed(cli, "example")["examples"]}


def describe_mission_keys(folder):
    """The refusal of an unknown key lists the known ones."""
    found, path = {}, folder / "mission.toml"
    for name, text in TABLES.items():
        path.write_text(f"{text}\nzzz = 0\n", encoding="utf-8")
        try:
            satcap.load_mission(path)
        except satcap.InputError as error:
            listed = re.search(r"'zzz'.*choose from (.*)", str(error))
            assert listed, f"{name}: {error}"
            found[name] = Item(words=_split(listed[1]))
    return found


def key_paths(document, path="$", found=None):
    """The keys of each object in a document. The objects of a list are pooled."""
    found = {} if found is None else found
    if isinstance(document, list):
        for value in document:
            key_paths(value, f"{path}[]", found)
    elif isinstance(document, dict) and document:
        keys = {key.replace(" ", "%20"): value for key, value in document.items()}
        found[path] = Item(words=tuple(dict.fromkeys([*found.get(path, Item()).words, *keys])))
        for key, value in keys.items():
            key_paths(value, f"{path}.{key}", found)
    return found


def describe_run(name, cli, designed, folder):
    """A section for what the command prints, and one for each JSON file that it writes."""
    places = {"result": folder / "result", "out": folder / "out", "plan": folder / "plan.toml"}
    places["out"].mkdir()
    places["plan"].write_text(PLAN, encoding="utf-8")
    if "{result}" in RUNS[name]:
        places["result"].mkdir()
        satcap.save_result(designed("europa-clipper-baseline"), places["result"] / "result.json")
    for command in RUNS[name].split(";"):
        before = set(folder.rglob("*.json"))
        printed = _printed(cli, *(word.format(**places) for word in command.split()))
    found = {f"json {name}": key_paths(printed)}
    for path in sorted(set(folder.rglob("*.json")) - before):
        inner = path.relative_to(folder).parts[1:]
        if not {"checkpoints", "chunks"} & set(inner):  # these are only for resuming
            document = json.loads(path.read_text(encoding="utf-8"))
            found[f"json {name} > {'/'.join(inner)}"] = key_paths(document)
    return found


def _signature(parameters):
    """The positional names, the names that can be given as keywords, and the required ones."""
    names = [p.rstrip("=") for p in parameters]
    star = next((i for i, p in enumerate(names) if p[0] == "*"), len(names))
    slash = names.index("/") if "/" in names else 0
    return (
        [p for p in names[:star] if p != "/"],
        [p for p in names[slash:] if p not in ("/", "*")],
        [p for p in parameters if p[0] not in "*/" and p[-1] != "="],
    )


def _broken_calls(then, now):
    (order, names, needed), (order_now, names_now, needed_now) = _signature(then), _signature(now)
    if order_now[: len(order)] != order:
        yield f"took ({', '.join(order)}) by position, but now ({', '.join(order_now)})"
    yield from (f"no longer takes {p}" for p in names if p not in names_now)
    yield from (f"now requires {p}" for p in needed_now if p not in needed)


def losses(then, now):
    """What the sections `then` promised and `now` lack, a line for each. Additions are fine."""
    found = []
    for section, items in then.items():
        for name, old in items.items():
            new = now.get(section, {}).get(name)
            if new is None:
                faults = ["is gone"]
            else:
                faults = [f"has lost {word}" for word in old.words if word not in new.words]
                if old.parameters is not None and new.parameters is None:
                    faults.append("can no longer be called")
                elif old.parameters is not None:
                    faults += _broken_calls(old.parameters, new.parameters)
            found += [f"[{section}] {name} {fault}" for fault in faults]
    return found


def dumps(sections):
    headings = {}
    for section, items in sections.items():
        lines = "".join(
            name
            + ("" if parameters is None else f"({', '.join(parameters)})")
            + (f": {' '.join(words)}\n" if words else "\n")
            for name, (parameters, words) in items.items()
        )
        headings[lines] = f"{headings.get(lines, '')}[{section}]\n"
    return "\n".join(heading + lines for lines, heading in headings.items())


def loads(text):
    sections = {}
    for block in text.strip().split("\n\n"):
        items = {}
        for line in block.splitlines():
            if line.startswith("["):
                sections[line[1:-1]] = items
            else:
                head, _, words = line.partition(": ")
                name, parameters = re.fullmatch(r"(.+?)(?:\((.*)\))?", head).groups()
                called = None if parameters is None else _split(parameters)
                items[name] = Item(called, tuple(words.split()))
    return sections


def main(path):
    def cli(*arguments):
        with contextlib.redirect_stdout(io.StringIO()) as output:
            return run(arguments), output.getvalue(), f"satcap {' '.join(arguments)} failed"

    designed = functools.cache(lambda name: satcap.design(satcap.load_mission(name)))
    sections = {name: describe_module(name) for name in MODULES}
    sections |= {"commands": describe_commands(), "examples": describe_examples(cli)}
    with tempfile.TemporaryDirectory() as scratch:
        sections["mission keys"] = describe_mission_keys(Path(scratch))
        for name in RUNS:
            sections |= describe_run(name, cli, designed, Path(tempfile.mkdtemp(dir=scratch)))
    Path(path).write_text(dumps(sections), encoding="utf-8")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(sys.argv[1])
