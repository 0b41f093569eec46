"""The `duet` command. Each subcommand imports what it needs, so that only training needs torch."""

import argparse
import io
import json
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import NoReturn

from . import __version__, models
from .errors import DuetError
from .files import check_writable
from .formats import check_saved_suffix, save_take
from .generation import catalog
from .generation.request import Request


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise DuetError(f"{message}. See `{self.prog} --help`.")


def _given(arguments: argparse.Namespace, *names: str) -> dict[str, object]:
    return {name: getattr(arguments, name) for name in names if getattr(arguments, name) is not None}


def _generate(arguments: argparse.Namespace) -> None:
    if (arguments.prompt is None) == (arguments.request is None):
        raise DuetError("Give either a prompt or --request.")
    if arguments.request and arguments.seconds is not None:
        raise DuetError("--seconds does not go with --request, whose segments have their own.")
    check_saved_suffix(arguments.output)
    if arguments.request:
        fields = json.loads(Request.load(arguments.request).to_json())
    else:
        fields = {"segments": [{"prompt": arguments.prompt, "seconds": 6} | _given(arguments, "seconds")]}
    fields |= {"music": {"path": arguments.music}} if arguments.music else {}
    request = Request.from_dict(fields | _given(arguments, "seed", "fps", "model", "cleanup", "library"))

    from .generation.pipeline import generate_take

    take = generate_take(request, models.load(request.model))
    for warning in take.warnings:
        print(f"duet: warning: {warning}", file=sys.stderr)
    for path in save_take(take, arguments.output):
        print(path)


def _read(arguments: argparse.Namespace) -> None:
    script = models.read(arguments.prompt, arguments.model)
    print(json.dumps(script.to_json(), indent=1) if arguments.json else script.to_text())
    if script.acts and not arguments.json:
        segment = {"prompt": arguments.prompt, "seconds": arguments.seconds}
        for block in models.outline(Request.from_dict({"segments": [segment], "model": arguments.model})):
            print(f"Plan for {arguments.seconds:g} s", block.plan.to_text(), sep="\n")
            print(*(f"Warning: {each}\n" for each in block.warnings if each not in script.warnings), sep="", end="")


def _models(arguments: argparse.Namespace) -> None:
    entries = models.list_models()
    print(
        json.dumps(entries, indent=1)
        if arguments.json
        else "\n".join(f"{m['name']}  {m['description']}" for m in entries)
    )


def _prompts(arguments: argparse.Namespace) -> None:
    for entry in catalog.known_prompts(arguments.model):
        print(f"{entry['group']}: {entry['prompt']}")


def _doctor(arguments: argparse.Namespace) -> None:
    from .doctor import report

    facts = report()
    print(
        json.dumps(facts, indent=1) if arguments.json else "\n".join(f"{name}: {fact}" for name, fact in facts.items())
    )


@contextmanager
def _train_extra() -> Iterator[None]:
    try:
        yield
    except ModuleNotFoundError as error:
        raise DuetError(f'This command needs {error.name}. In a clone, run: pip install ".[train]"') from error


def _train(arguments: argparse.Namespace) -> None:
    with _train_extra():
        from .training import bundling, loop, recipe, run

        plan = recipe.load(arguments.recipe)
        if arguments.text_model:
            plan = replace(plan, text=replace(plan.text, model=arguments.text_model))
        target = bundling.bundled_folder(arguments.bundle) if arguments.bundle else None
        model = run.train(plan, arguments.data, arguments.output, arguments.start_from, arguments.weights)
        if target and loop.launch().is_main_process:
            bundling.bundle(model, target)
        print(target or model)


def _train_reader(arguments: argparse.Namespace) -> None:
    with _train_extra():
        from .training.reader import run

        print(run.train(arguments.data, arguments.output, arguments.steps, arguments.text_model))


def _bundle(arguments: argparse.Namespace) -> None:
    with _train_extra():
        from .training import bundling

        bundling.bundle(catalog.folder_of(arguments.model), target := bundling.bundled_folder(arguments.name))
        print(target)


def _stage(arguments: argparse.Namespace) -> None:
    with _train_extra():
        from .data import clips
        from .data.sampling import sources
        from .data.staging.corpus import stage, summary

        check_writable(path := arguments.output / sources.PAIRS)
        capture = sources.cache_folder(arguments.data, arguments.output) / sources.CAPTURE
        clips.save(made := stage(arguments.data, capture, arguments.seed, arguments.scale, arguments.only), path)
        print(summary(made), path, sep="\n")


def _finetune(arguments: argparse.Namespace) -> None:
    with _train_extra():
        from .training.finetune import finetune

        print(finetune(arguments.folder, arguments.name, arguments.text_model, arguments.steps, arguments.start_from))


def _evaluate(arguments: argparse.Namespace) -> None:
    with _train_extra():
        from .evaluation.report import evaluate

    names = [arguments.model] if "model" in arguments else arguments.models or catalog.bundled_names()
    print(evaluate(names, arguments.output, arguments.data or [], arguments.music, arguments.seeds, arguments.part))


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="duet", description="Two-person motion from text.")
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    generate = commands.add_parser("generate", help="turn a prompt or a request into a take")
    generate.add_argument("prompt", nargs="?", help="what the two characters do")
    generate.add_argument("--request", type=Path, help="a JSON request, in place of the prompt")
    generate.add_argument("--seconds", type=float, help="default: 6")
    generate.add_argument("--seed", type=int, help="default: 0")
    generate.add_argument("--fps", type=float, help="default: 30")
    generate.add_argument("--model", help="a name from `duet models`, or a model folder")
    generate.add_argument("--music", help="a sound file to dance to, for DualFlow")
    generate.add_argument("--library", help="a folder of takes for DualFlow to retrieve from")
    generate.add_argument("--raw", dest="cleanup", action="store_const", const=False, help="leave out the clean-up")
    generate.add_argument(
        "-o", "--output", type=Path, default=Path("take.npz"), help=".npz, .amass.npz, .bvh, .png or .gif"
    )
    generate.set_defaults(run=_generate)

    read = commands.add_parser("read", help="print the script and the plan of a prompt, and generate nothing")
    read.add_argument("prompt", help="what the two characters do")
    read.add_argument("--seconds", type=float, default=6, help="to plan for; default: 6")
    read.set_defaults(run=_read)

    listing = commands.add_parser("models", help="list the bundled models and your own")
    listing.set_defaults(run=_models)

    prompts = commands.add_parser("prompts", help="list what a model can do")
    prompts.set_defaults(run=_prompts)

    doctor = commands.add_parser("doctor", help="say which engine and device are in use, and try each model")
    doctor.set_defaults(run=_doctor)

    finetune = commands.add_parser("finetune", help="teach a model a folder of captioned takes")
    finetune.add_argument("folder", type=Path, help="takes, and their captions.csv")
    finetune.add_argument("--name", help="of the new model; default: the folder's")
    finetune.add_argument("--steps", type=int, help="default: 600")
    finetune.add_argument("--start-from", metavar="MODEL", default="default", help="the model to teach")
    finetune.set_defaults(run=_finetune)

    train = commands.add_parser("train", help="train a model, or resume its run")
    train.add_argument("recipe", type=Path, help="a TOML recipe")
    train.add_argument("--start-from", metavar="MODEL", help="begin with a model's weights, or a .safetensors file's")
    train.add_argument("--weights", type=Path, help="keep the averaged weights here, to go on from if the run is lost")
    train.add_argument("--bundle", metavar="NAME", help="put the result among the bundled models")
    train.set_defaults(run=_train)

    reader = commands.add_parser("train-reader", help="train the reader, or resume its run")
    reader.add_argument("--steps", type=int)
    reader.set_defaults(run=_train_reader)

    bundle = commands.add_parser("bundle", help="put a trained model among the bundled ones, in 8 bits")
    bundle.add_argument("model", help="a run's folder or a model folder")
    bundle.add_argument("name")
    bundle.set_defaults(run=_bundle)

    stage = commands.add_parser("stage", help="stage the pairs that `duet train` learns from, into pairs.npz")
    stage.add_argument("--seed", type=int, default=0)
    stage.add_argument("--scale", type=float, default=1.0, help="how many times the usual number of clips")
    stage.add_argument("--only", metavar="NAME", action="append", default=[], help="a scene or origin; may be repeated")
    stage.set_defaults(run=_stage)

    evaluate = commands.add_parser("evaluate", help="measure a model on held-out wordings and takes")
    evaluate.set_defaults(run=_evaluate)

    compare = commands.add_parser("compare", help="measure models side by side, with the papers' metrics")
    compare.add_argument("models", nargs="*", help="names or folders; default: the bundled ones")
    compare.set_defaults(run=_evaluate)

    for command in (read, listing, doctor):
        command.add_argument("--json", action="store_true")
    for command in (generate, doctor):
        command.add_argument("--engine", help="builtin or torch; default: DUET_ENGINE, or builtin")
        command.add_argument("--device", help="auto, cpu, cuda, cuda:N or mps; default: DUET_DEVICE, or auto")
    for command in (train, reader, finetune):
        command.add_argument("--text-model", help="a hub id or a folder, in place of the recipe's")
    for command in (evaluate, compare):
        command.add_argument("--seeds", type=int, default=3, help="for each wording; default: 3")
        command.add_argument("--part", action="append", default=[], help="such as alone or paths; default: all")
        command.add_argument("--music", type=Path, help="a folder of sound files, for beat alignment")
    for command in (read, prompts, evaluate):
        command.add_argument("--model", default="default", help="a name from `duet models`, or a model folder")
    for command in (train, reader, stage, evaluate, compare):
        command.add_argument(
            "--data",
            type=Path,
            action="append",
            required=command in (train, reader),
            help="a folder of capture; may be repeated",
        )
        command.add_argument("-o", "--output", type=Path, required=True, help="the folder to work in")
    return parser


def main(argv: list[str] | None = None) -> int:
    """Run a command. Bad input exits with 2 and one message."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        arguments = _parser().parse_args(argv)
        chosen = {name: value for name in ("engine", "device") if (value := getattr(arguments, name, None))}
        os.environ.update({f"DUET_{name.upper()}": value for name, value in chosen.items()})
        arguments.run(arguments)
    except DuetError as error:
        print(f"duet: error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    return 0
