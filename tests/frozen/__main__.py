"""Freeze files of this version, with their answers: `PYTHONPATH=tests .venv/bin/python -m frozen`."""

import shutil
from importlib.metadata import version
from tempfile import TemporaryDirectory

import nearkey
from frozen import answers, recipe
from frozen.shapes import SHAPES

release = version("nearkey")
recipes = {f"{release}-{shape}": each for shape, each in SHAPES.items()}
for name, (page_size, build, questions) in {
    release: (4096, recipe.build, recipe.questions),
    **recipes,
}.items():
    frozen = answers.FOLDER / f"{name}.nk"
    if frozen.exists() or frozen.with_suffix(".txt").exists():
        print(f"{frozen} is frozen already, and stays as it is: raise the version to freeze another.")
        continue
    with TemporaryDirectory() as folder, nearkey.open(f"{folder}/new.nk", page_size=page_size) as db:
        build(db)
        shutil.copyfile(db.path, frozen)  # before closing merges what the header carries
        answers.record(frozen, {question: answers.ask(db, question) for question in questions()})
    print(f"Wrote {frozen} and its answers. Run tests/frozen, and commit both.")
